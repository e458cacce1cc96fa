"""The operators themselves: apply, the wavelet transform and eigenmodes."""

import io
import re

import numpy as np
import pytest
import scipy.io
import scipy.linalg
import scipy.sparse.linalg

import wavecut
from fields import cloud, implied, kernel_matrix
from harness import NPY, Daemon, manual_example
from problems import field, fractional, grid_mesh, relative, shape, sphere, triangle_areas


def matrix(operator, name):
    return scipy.io.mmread(io.BytesIO(operator.get("matrices/" + name).body)).toarray()


def mass_matrix(operator):
    mesh = operator.arrays("mesh")
    if operator["parameters"].get("basis") != "linear":
        return np.diag(operator.arrays("points")["weights"])
    mass = np.zeros((len(mesh["vertices"]),) * 2)
    for cell, area in zip(mesh["cells"], triangle_areas(mesh["vertices"], mesh["cells"])):
        mass[np.ix_(cell, cell)] += area / 12 * (1 + np.eye(3))
    return mass


def with_unused_vertex():
    vertices, cells = grid_mesh(9)
    return {"type": "mesh", "vertices": np.vstack([vertices, [[0.55, 0.5]]]), "cells": cells}


FIELDS = {
    "cloud": field(cloud(500), length=0.3),
    "truncated": {**field(cloud(700, 3), length=0.3, nugget=0.1), "fill": "truncated"},
    "coincident": field(cloud(200)[np.arange(260) % 200], length=0.3),
    "low rank": field(cloud(600), kernel="gaussian", length=0.5, nugget=0.01),
    "line": field(np.arange(45.0), length=9),
    "grid": field({"type": "grid", "shape": [14, 14], "spacing": 0.5}, length=2),
    "long grid": field({"type": "grid", "shape": [20, 12]}, length=100),
    "linear": field(shape("disc", 700), "linear", length=0.5, nugget=0.02),
    "constant": field({**shape("l-shape", 500), "grading": 2}, "constant", length=0.5),
    "vertex": field(shape("sphere", 600), "vertex", length=0.5),
}


@pytest.mark.unsanitized
@pytest.mark.parametrize("name", FIELDS)
def test_fields_against_the_covariance_of_their_samples(daemon, name):
    operator = daemon.create(FIELDS[name])
    covariance, mass, count = implied(operator), mass_matrix(operator), 40
    assert relative(operator.post("apply", np.eye(len(mass))).array, covariance) < 1e-6
    found = operator.arrays("modes", {"count": count})
    modes, values = found["modes"], found["eigenvalues"]
    dense = scipy.linalg.eigvalsh(mass @ covariance @ mass, mass)[::-1]
    assert np.allclose(values, dense[:count], rtol=1e-5, atol=0)
    assert np.abs(modes @ mass @ modes.T - np.eye(count)).max() < 1e-10
    assert relative(modes @ mass @ covariance / values[:, None], modes) < 1e-5
    whole = mass.sum() + FIELDS[name]["covariance"].get("nugget", 0) * np.trace(mass)
    assert found["variance_share"] == pytest.approx(values.sum() / whole)
    source = covariance @ modes[0]  # in the range, even where points coincide
    assert relative(operator.solve(rhs=operator.arrays("apply", {"values": source})["values"])["values"], source) < 1e-5


@pytest.mark.unsanitized
@pytest.mark.parametrize("basis", ["linear", "constant", None])
def test_unit_square(daemon, basis):
    geometry = {"type": "mesh", **dict(zip(("vertices", "cells"), grid_mesh(50)))} if basis else {
        "type": "grid", "shape": [100, 100], "spacing": 0.01}
    found = daemon.create(field(geometry, basis, length=0.3)).arrays("modes", {"count": 4})
    assert found["eigenvalues"] == pytest.approx([0.2501, 0.1038, 0.1038, 0.0537], abs=1e-4)


def test_more_copies_of_an_eigenvalue_than_a_block_holds(daemon):
    """Far apart, 70 equal pairs of points have the eigenvalues 1 + c and 1 - c, and 300 single points 1."""
    x = np.concatenate([100.0 * np.arange(370), 100.0 * np.arange(70) + 0.5])
    found = daemon.create(field(x, length=1)).arrays("modes", {"count": 80})
    assert found["eigenvalues"] == pytest.approx([1 + np.exp(-0.5)] * 70 + [1] * 10, abs=1e-3)


@pytest.mark.parametrize("size, count", [(1, 1), (5, 5), (17, 17), (40, 3), (150, 150), (400, 20)])
@pytest.mark.parametrize("length", [1e-9, 0.3])
def test_small_and_white_fields(daemon, size, count, length):
    operator = daemon.create(field(cloud(size), length=length))
    found = operator.arrays("modes", {"count": count})
    assert found["eigenvalues"] == pytest.approx(np.linalg.eigvalsh(implied(operator))[::-1][:count], rel=1e-6)
    assert np.abs(found["modes"] @ found["modes"].T - np.eye(count)).max() < 1e-10


def test_a_vertex_that_no_triangle_uses(daemon):
    operator = daemon.create(field(with_unused_vertex(), "vertex", length=0.5))
    mode = operator.arrays("modes", {"count": 1})["modes"][0]
    assert mode[-1] == pytest.approx(mode[[44, 45, 54, 55]].mean(), rel=0.02)
    hats = daemon.create(fractional(with_unused_vertex(), s=0.5)).arrays("modes", {"count": 64})
    assert not hats["modes"][:, [0, -1]].any()


@pytest.mark.large
@pytest.mark.parametrize("s, known", [(0.25, [1.34373]), (0.5, [2.00612, 3.45333, 3.45333]), (0.75, [3.27594])])
def test_unit_disc(daemon, s, known):
    """Dyda, Kuznetsov and Kwaśnicki, Eigenvalues of the fractional Laplace operator in the unit ball."""
    operator = daemon.create(fractional({**shape("disc", 6000), "grading": 2}, s=s, basis="linear"))
    assert operator.arrays("modes", {"count": len(known)})["eigenvalues"] == pytest.approx(known, rel=1.5e-3)


@pytest.mark.parametrize("basis", ["constant", "linear"])
@pytest.mark.parametrize("fill", ["exact", "truncated"])
def test_fractional_apply_transform_and_modes(daemon, basis, fill):
    operator = daemon.create(fractional(shape("l-shape", 600), s=0.2, basis=basis, fill=fill, diffusivity=3))
    transform, mass = matrix(operator, "T"), mass_matrix(operator)
    inner, root = transform.any(axis=0), np.sqrt(operator.arrays("points")["weights"])
    stiffness = root[:, None] * (transform.T @ matrix(operator, "A") @ transform) * root
    states = np.random.default_rng(0).normal(size=(11, len(root))) * inner
    sources = operator.post("apply", states).array
    assert relative((sources @ mass)[:, inner], (states @ stiffness)[:, inner]) < 1e-10
    assert relative(operator.solve(source=sources)["values"], states) < 1e-9
    found, block = operator.arrays("modes", {"count": 25}), np.ix_(inner, inner)
    assert found["eigenvalues"] == pytest.approx(scipy.linalg.eigvalsh(stiffness[block], mass[block])[:25], rel=1e-8)
    assert np.abs(found["modes"] @ mass @ found["modes"].T - np.eye(25)).max() < 1e-10
    warned = "warnings" in operator.arrays("apply", {"values": np.ones(len(root))})
    assert warned == (basis == "linear")


@pytest.mark.parametrize("name", ["cloud", "truncated", "coincident", "vertex"])
def test_transform_gives_the_kernel(daemon, name):
    operator = daemon.create(FIELDS[name])
    transform, points, covariance = matrix(operator,
                                           "T"), operator.arrays("points")["points"], FIELDS[name]["covariance"]
    kernel = kernel_matrix(covariance, points, points) + covariance.get("nugget", 0) * np.eye(len(points))
    assert np.abs(transform.T @ matrix(operator, "C") @ transform - kernel).max() < 2e-3


def test_transform_of_a_cavity(daemon):
    operator = daemon.create(sphere(320, method="cpcm"))
    transform = matrix(operator, "T")
    assert np.abs(transform @ transform.T - np.eye(len(transform))).max() < 1e-13
    assert np.ptp(np.diag(transform.T @ matrix(operator, "V") @ transform)) < 0.1


def test_refusals(daemon):
    smooth = daemon.create(field(cloud(1500), kernel="gaussian", length=2))
    rank = smooth["noise_size"]
    smooth.post("modes", {"count": rank + 1}).refused(422, "/count", f"rank {rank}")
    found = smooth.arrays("modes", {"count": rank})
    sound = int(re.search(r"first (\d+) .* not of the kernel", found["warnings"][0])[1])
    kernel = np.linalg.eigvalsh(kernel_matrix({"kernel": "gaussian", "length": 2}, cloud(1500), cloud(1500)))[::-1]
    assert found["eigenvalues"][:sound] == pytest.approx(kernel[:sound], rel=0.1, abs=0)
    smooth.post("modes", {"count": 1001}).refused(413, "/count", "1000")
    smooth.post("modes", {}).refused(422, "/count", "required")
    smooth.post("apply", {"values": [1]}).refused(422, "/values", "1500 points")
    smooth.post("modes?array=modes,none", {"count": 1}, Accept=NPY).refused(422, "/array", '"none"')
    assert smooth.get("matrices/T").status == 404
    daemon.create(field({"type": "grid", "shape": [1000, 500]}, length=9)).post("modes", {"count": 300}).refused(
        413, "/count", "268")
    for route, body in ("apply", {"values": np.ones(32)}), ("modes", {"count": 1}):
        daemon.create(fractional(shape("square", 32), dt=1)).post(route, body).refused(422, None, "without dt")
        daemon.create(sphere(20)).post(route, body).refused(422, None, "a pcm operator has no route " + route)


@pytest.mark.concurrent
def test_threads_change_nothing(tmp_path):
    replies = set()
    for threads in 1, 3:
        with Daemon(tmp_path / "store", "--threads", str(threads)) as running:
            replies.add(tuple(running.create(request).post("modes", {"count": 20}).body
                              for request in (field(cloud(2500), length=0.3), FIELDS["linear"], FIELDS["grid"],
                                              fractional(shape("disc", 600), s=0.6))))
    assert len(replies) == 1


@pytest.mark.large
def test_python_and_the_manual(daemon):
    with wavecut.Client(daemon.url) as client:
        points = client.field(wavecut.points(cloud(300)), length=0.3)
        found = points.modes(3)
        assert scipy.sparse.linalg.eigsh(points.as_linear_operator(), 3)[0][::-1] == pytest.approx(found.eigenvalues)
        assert found.variance_share == pytest.approx(found.eigenvalues.sum() / 300)
        disc = client.fractional(wavecut.shape("disc", 300), s=0.5)
        both, mode = disc.as_linear_operator(inverse=True) @ disc.as_linear_operator(), disc.modes(2).modes.T
        assert relative(both @ mode, mode) < 1e-9 and relative(both @ mode[:, 0], mode[:, 0]) < 1e-9
        names = {"client": client, "wavecut": wavecut, "np": np}
        exec(manual_example("api/FIELDS.md", "Sobol"), names)
        assert np.average(names["samples"].var(axis=0), weights=names["field"].weights) == pytest.approx(
            names["found"].variance_share, rel=0.03)
        exec(manual_example("api/FIELDS.md", "refine"), names)
        assert np.array_equal(names["fine"].points[names["shared"]], names["coarse"].points)


@pytest.mark.parametrize("words", [("field", "--grid", "30x20", "--length", 9), ("field", "--elements", 300),
                                   ("fractional", "--elements", 300, "--s", 0.2)])
def test_command(cli, tmp_path, words):
    printed = cli(*words, "--modes", 14, "-o", "modes.npy").out
    assert " ... " in printed and ("of the variance" in printed) == (words[0] == "field")
    assert cli(*words, "--modes", 14, "-o", "modes.png", "-o", "again.npy").out.endswith(printed.splitlines()[-1]
                                                                                         + "\n")
    assert len(np.load(tmp_path / "modes.npy")) == 14
    assert np.array_equal(np.load(tmp_path / "modes.npy"), np.load(tmp_path / "again.npy"))
    assert (tmp_path / "modes.png").read_bytes().startswith(b"\x89PNG")
    assert "together with --" in cli(*words, "--modes", 1, "--seed" if words[0] == "field" else "--dt", 1, status=2).err
