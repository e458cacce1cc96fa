"""The fractional Laplacian on hat functions, graded meshes, and the warnings of piecewise constants."""

import re

import meshio
import numpy as np
import pytest
import scipy.linalg
from scipy.spatial import Delaunay
from scipy.special import gamma

from fields import cloud
from fractional_reference import dense_hats
from problems import fractional, grid_mesh, relative, shape, triangle_areas


def graded(name, elements, grading=2):
    return {**shape(name, elements), "grading": grading}


def integral(daemon, geometry, **more):
    operator = daemon.create(fractional(geometry, **more))
    return operator.solve(source=1)["values"] @ operator.arrays("points")["weights"]


def on_disc(s):
    return np.pi / (1 + s) / (4**s * gamma(1 + s)**2)


@pytest.mark.large
@pytest.mark.parametrize("s, dense", [(0.25, 2.770133), (0.5, 1.778318), (0.75, 1.041267)])
def test_dense_references_and_second_order(daemon, s, dense):
    assert integral(daemon, shape("square", 2048), s=s, basis="linear") == pytest.approx(dense, 5e-4)
    coarse, fine = (1 - integral(daemon, graded("disc", n), s=s, basis="linear") / on_disc(s) for n in (1536, 6144))
    assert 0 < fine < 1e-3 and 3.5 < coarse / fine < 5


def test_order_near_one_gives_the_ordinary_laplacian(daemon):
    operator = daemon.create(fractional(shape("disc", 3000), s=0.9999))
    radii2 = (operator.arrays("points")["points"]**2).sum(axis=1)
    assert np.abs(operator.solve(source=1)["values"] - (1 - radii2) / 4).max() < 3e-4


@pytest.mark.parametrize("name", ["disc", "square", "l-shape"])
@pytest.mark.parametrize("elements", [300, 3000])
def test_grading_folds_nothing(daemon, name, elements):
    def areas(grading):
        request = {"model": "field", "geometry": graded(name, elements, grading), "basis": "vertex"}
        mesh = daemon.create({**request, "covariance": {"kernel": "gaussian", "length": 100}}).arrays("mesh")
        return triangle_areas(mesh["vertices"], mesh["cells"])

    for grading in 1.5, 2, 3:
        assert areas(grading).sum() == pytest.approx(areas(1).sum(), 1e-12 if name != "l-shape" else 0.01)
        assert areas(grading).min() < areas(1).min()


def plate():
    """Irregular triangles of both orientations around a hole, whose vertices stay unused."""
    vertices = grid_mesh(14)[0]
    vertices = vertices + 0.04 * (cloud(len(vertices)) - 0.5) * (np.abs(vertices - 0.5) < 0.49)
    cells = Delaunay(vertices).simplices
    cells = cells[np.linalg.norm(vertices[cells].mean(axis=1) - [0.6, 0.5], axis=1) > 0.15]
    cells[::3] = cells[::3, ::-1]
    edges, uses = np.unique(np.sort(np.stack([cells, np.roll(cells, 1, 1)], 2).reshape(-1, 2)), axis=0,
                            return_counts=True)
    return vertices, cells, np.setdiff1d(cells, edges[uses == 1])


@pytest.mark.parametrize("s, theta, fill", [
    (0.5, 1, "truncated"), (0.5, 0, "truncated"),
    pytest.param(0.3, 0.5, "exact", marks=pytest.mark.large),
    pytest.param(0.8, 0.5, "truncated", marks=pytest.mark.large)])
def test_steady_and_in_time_against_dense_matrices(daemon, s, theta, fill):
    vertices, cells, inner = plate()
    form, mass = dense_hats(vertices, cells, s)
    a, g, dt = form[np.ix_(inner, inner)], mass[np.ix_(inner, inner)], 0.002
    source, initial = vertices @ [1, 2], np.sin(5 * vertices[:, 0])
    request = fractional({"type": "mesh", "vertices": vertices, "cells": cells}, s=s, basis="linear", fill=fill)
    expected = np.zeros(len(vertices))
    expected[inner] = np.linalg.solve(a, (mass @ source)[inner])
    for given in "x + 2*y", source:
        assert relative(daemon.create(request).solve(source=given)["values"], expected) < 2e-4
    expected[inner] = initial[inner]
    for _ in range(20):
        right = (g - (1 - theta) * dt * a) @ expected[inner] + dt * (mass @ source)[inner]
        expected[inner] = np.linalg.solve(g + theta * dt * a, right)
    heat = daemon.create({**request, "dt": dt, "theta": theta})
    assert relative(heat.solve(source=[source, source], initial="sin(5*x)", steps=20)["values"][1], expected) < 2e-4
    assert heat.arrays("points")["weights"] == pytest.approx(mass.sum(axis=0))


@pytest.mark.large
@pytest.mark.parametrize("geometry, s", [(shape("disc", 5000), 0.375), (shape("disc", 5000), 0.49),
                                         (shape("square", 800), 0.45), (shape("l-shape", 2000), 0.375)])
def test_constants_warn_with_the_size_of_their_error(daemon, geometry, s):
    converged = integral(daemon, graded(geometry["name"], 5000), s=s)
    true = 1 - integral(daemon, geometry, s=s, basis="constant") / converged
    operator = daemon.create(fractional(geometry, s=s, basis="constant"))
    for (text,) in operator["warnings"], operator.solve(source=1)["warnings"]:
        assert "basis: linear" in text and float(re.search(r"about (\S+)%", text)[1]) == pytest.approx(100 * true, 0.2)


@pytest.mark.unsanitized
def test_a_fine_mesh_at_small_order_gets_no_warning(daemon):
    operator = daemon.create(fractional(shape("disc", 5000), s=0.2, basis="constant"))
    assert not operator["warnings"] and "warnings" not in operator.solve(source=1)


@pytest.mark.unsanitized
@pytest.mark.parametrize("more, rings", [
    ({"dt": 0.5, "theta": 0.5}, True), ({"dt": 0.5, "theta": 1}, False), ({"dt": 0.001, "theta": 0.5}, False),
    ({"dt": 0.5, "s": 0.7, "theta": 0.5}, True), ({"dt": 0.5}, False), ({"dt": 0.5, "exterior": "regional"}, False)])
def test_a_step_that_rings_is_reported(daemon, more, rings):
    reply = daemon.create(fractional(shape("disc", 5000), **more)).solve(initial="x^2+y^2<0.04")
    assert (reply["values"].min() < -0.1) == rings
    assert any("theta" in text and "dt" in text for text in reply.get("warnings", [])) == rings


def test_a_sharp_state_is_stepped_rightly_by_default(daemon):
    vertices, cells, inner = plate()
    a, g = (matrix[np.ix_(inner, inner)] for matrix in dense_hats(vertices, cells, 0.9))
    sharp, smooth = np.ones(len(vertices)), np.zeros(len(vertices))
    exact = scipy.linalg.expm(-0.05 * np.linalg.solve(g, a)) @ sharp[inner]
    smooth[inner] = exact
    heat = daemon.create(fractional({"type": "mesh", "vertices": vertices, "cells": cells}, s=0.9, dt=0.0125))
    both = heat.solve(initial=[sharp, smooth], steps=4)
    assert relative(both["values"][0, inner], exact) < 0.05 and "warnings" not in both
    assert relative(both["values"][1], heat.solve(initial=smooth, steps=4)["values"]) < 1e-12


@pytest.mark.parametrize("more, pointer, word", [
    ({"s": 0.6, "dt": 1, "exterior": "regional"}, "/exterior", "below 1/2"), ({"exterior": 1}, "/exterior", "zero"),
    ({"s": 0.5, "basis": "constant"}, "/basis", "linear"), ({"s": 1}, "/s", "between 0 and 1"),
    ({"geometry": graded("disc", 100, 4)}, "/geometry/grading", "3")])
def test_what_is_not_possible(daemon, more, pointer, word):
    daemon.submit({**fractional(shape("disc", 100)), **more}).refused(422, pointer, word)


def test_the_command_writes_vertex_values(cli, tmp_path):
    cli("fractional", "--steady", "--s", 0.5, "--elements", 1500, "--grading", 2, "-o", "u.vtu", "-o", "u.png")
    mesh = meshio.read(tmp_path / "u.vtu")
    exact = 2 / np.pi * np.sqrt(np.maximum(1 - (mesh.points**2).sum(axis=1), 0))
    assert np.abs(mesh.point_data["temperature"].ravel() - exact).max() < 0.02 and (tmp_path / "u.png").exists()


def side_by_side(side, gap=0, **more):
    (left, first), (right, second) = grid_mesh(12), grid_mesh(side)
    return {"type": "mesh", "vertices": np.vstack([left, right + [1 + gap, 0]]),
            "cells": np.vstack([first, second + len(left)]), **more}


@pytest.mark.parametrize("side, gap", [(12, 0), (12, 1e-6), (24, 0), (18, -1e-6), (17, 1e-6)])
def test_repeated_and_hanging_vertices_are_joined(daemon, side, gap):
    vertices, cells = grid_mesh(24)
    whole = integral(daemon, {"type": "mesh", "vertices": vertices * [2, 1], "cells": cells}, s=0.5)
    operator = daemon.create(fractional(side_by_side(side, gap), s=0.5))
    at, u = operator.arrays("points"), operator.solve(source=1)["values"]
    assert len(u) == 13**2 + (side + 1)**2 and not operator["warnings"]
    assert at["weights"].sum() == pytest.approx(2, 1e-5)
    assert u @ at["weights"] == pytest.approx(whole, 0.04)
    assert u[(np.abs(at["points"] - [1, 0.5]) < [1e-5, 0.2]).all(axis=1)] == pytest.approx(u.max(), 0.1)
    assert relative(operator.solve(source=operator.arrays("apply", {"values": u})["values"])["values"], u) < 1e-9
    mode = operator.arrays("modes", {"count": 1})["modes"][0]
    assert np.array_equal(mode > 0, u > 0)


def test_loose_triangles_are_the_mesh_that_they_come_from(daemon):
    vertices, cells, _ = plate()
    loose = vertices[cells].reshape(-1, 2) + np.random.default_rng(0).normal(0, 1e-7, (cells.size, 2))
    one, other = (daemon.create(fractional({"type": "mesh", "vertices": v, "cells": c, "refine": 1}, dt=0.1)).solve(
        initial="x", source="u*(1 - u)", steps=3)["values"]
        for v, c in ((vertices, cells), (loose, np.arange(cells.size).reshape(-1, 3))))
    assert relative(other[:cells.size], one[cells.ravel()]) < 2e-4


def test_a_slit_stays_if_it_is_meant_or_is_wide(daemon):
    for mesh in side_by_side(12, seams="slit"), side_by_side(12, 0.01):
        u = daemon.create(fractional(mesh, s=0.75)).solve(source=1)["values"]
        assert not u[np.abs(mesh["vertices"][:, 0] - 1) < 0.02].any() and u.max() > 0.1


def test_a_mesh_without_an_inner_vertex_is_refined(daemon):
    triangle = {"type": "mesh", "vertices": [[0, 0], [1, 0], [0, 1]], "cells": [[0, 1, 2]]}
    assert integral(daemon, triangle) == pytest.approx(integral(daemon, {**triangle, "refine": 2})) and (
        integral(daemon, triangle) > 0)
