"""Truncated factors against exact ones, dense matrices and what must hold exactly."""

import io

import numpy as np
import pytest
import scipy.io
from scipy.spatial.distance import cdist

from harness import Daemon
from problems import (SPOT, benzene, benzene_with, charges, cube, field, fractional, grid_mesh, kirkwood, pcm,
                      relative, shape, solute, sphere)

RANDOM = np.random.default_rng(5)
CLUSTERS = np.vstack([centre + 10 ** RANDOM.uniform(-4, -1) * RANDOM.normal(size=(100, 2))
                      for centre in RANDOM.random((30, 2))])


def truncated(daemon, request, **more):
    operator = daemon.create({**request, "fill": "truncated", **more})
    assert operator["parameters"]["fill"] == "truncated" and not operator["warnings"]
    return operator


def test_defaults(daemon):
    points = np.random.default_rng(1).random((500, 2))
    for request, fill in ((pcm(benzene()), "dense"), (sphere(500), "exact"),
                          (sphere(5000, method="cpcm"), "truncated"),
                          (fractional(shape("disc", 500)), "exact"), (fractional(shape("disc", 5000)), "truncated"),
                          (field(points), "exact"), ({**field(points), "accuracy": "fast"}, "truncated")):
        operator = daemon.create(request)
        assert operator["parameters"]["fill"] == fill
        assert daemon.create({**request, "fill": fill}).id == operator.id
    daemon.submit({**field(points), "fill": "partial"}).refused(422, "/fill", "truncated")


@pytest.mark.large
@pytest.mark.parametrize("method", ["cpcm", "iefpcm"])
def test_pcm_is_as_accurate_and_symmetric(daemon, method):
    request = pcm(benzene_with(23000), method=method)
    operator, exact = truncated(daemon, request), daemon.create({**request, "fill": "exact"})
    assert operator["matrices"]["V"]["factor_nnz_per_row"] < 160 < exact["matrices"]["V"]["factor_nnz_per_row"]
    given = charges(*solute("benzene")[:2])
    assert relative(operator.solve(**given)["energy"], exact.solve(**given)["energy"]) < 1e-5
    potentials = np.random.default_rng(2).normal(size=(3, operator["points"])) + 1
    alone = np.array([operator.solve(potential=v)["charges"] for v in potentials])
    assert relative(alone @ potentials.T, potentials @ alone.T) < 1e-12
    assert relative(operator.solve(potential=potentials)["charges"], alone) < 1e-12


def test_sphere_against_kirkwood(daemon):
    operator = truncated(daemon, sphere(12000))
    assert relative(operator.solve(**charges([[0, 0, 0.5]], [1]))["energy"], kirkwood(0.5)) < 5e-4


@pytest.mark.parametrize("scheme", [{"dt": 1e-5}, {"dt": 0.02}, {"dt": 100, "theta": 1}, {"dt": 1e-4, "theta": 0.05}])
def test_heat_is_conserved_and_short_steps_are_right(daemon, scheme):
    request = fractional(shape("disc", 3000), exterior="regional", **scheme)
    operators = daemon.create({**request, "fill": "truncated"}), daemon.create(request)
    start = operators[0].solve(initial="exp(-30*(x*x+y*y))", steps=0)["values"]
    end, reference = (operator.solve(initial=start, steps=10)["values"] for operator in operators)
    weights = operators[0].arrays("points")["weights"]
    assert end @ weights == pytest.approx(start @ weights, rel=1e-12)
    assert relative(end - start, reference - start) < 3e-4


def test_graded_mesh(daemon):
    vertices, cells = grid_mesh(40)
    graded = {"type": "mesh", "vertices": vertices**2, "cells": cells}
    values = [daemon.create(fractional(graded, fill=fill)).solve(source=1)["values"] for fill in ("truncated", "exact")]
    assert relative(*values) < 5e-4


@pytest.mark.unsanitized
@pytest.mark.parametrize("points, accuracy, bound", [
    (RANDOM.random((3000, 2)), "normal", 1e-3), (RANDOM.random((3000, 2)), "high", 1e-4),
    (RANDOM.random((2000, 3)), "fast", 1e-2), (CLUSTERS, "normal", 1e-3), (RANDOM.random((12000, 2)), "normal", 1e-3),
    (RANDOM.random((1, 2)), "normal", 1e-12), (RANDOM.random((40, 1)), "normal", 1e-3)],
    ids=["square", "high", "cube", "clusters", "floats", "one", "line"])
def test_field_has_its_kernel_and_solve_inverts_it(daemon, points, accuracy, bound):
    operator = truncated(daemon, field(points, length=0.25), accuracy=accuracy)
    # For a sample s = F z, the solve gives s' (F F')^-1 s = z' z.
    noise = np.random.default_rng(3).normal(size=(3, len(points)))
    samples = operator.sample(noise=noise)
    assert relative(operator.solve(rhs=samples)["values"] @ samples.T, noise @ noise.T) < 1e-9
    # Conditioning on one value of 1, without noise, gives a column of the correlation.
    for index in 0, len(points) // 2:
        column = operator.sample(noise=0 * noise[:1], mean=0, condition={"indices": [index], "values": [1]})[0]
        assert np.abs(column - np.exp(-cdist(points[[index]], points)[0] / 0.25)).max() < bound


def test_samples_split_alike_and_follow_the_parameters(daemon):
    points = np.random.default_rng(4).random((3000, 2))
    operator, nearby = (truncated(daemon, field(points, length=length)) for length in (0.25, 0.252))
    whole = operator.sample(seed=1, count=9)
    assert np.array_equal(operator.sample(seed=1, first=4, count=1)[0], whole[4])
    assert relative(nearby.sample(seed=1, count=9), whole) < 0.02


@pytest.mark.large
@pytest.mark.parametrize("request_, name", [
    (pcm(benzene(), method="cpcm"), "V"), (fractional(shape("disc", 600), dt=0.1), "A"),
    (field(RANDOM.random((700, 2))), "C")], ids=["V", "A", "C"])
def test_exported_factors_multiply_to_the_matrix(daemon, request_, name):
    def exported(operator, part):
        return scipy.io.mmread(io.BytesIO(operator.get(f"matrices/{name}{part}").body)).toarray()

    operator = truncated(daemon, request_)
    x, lower, upper, p, q = (exported(operator, part) for part in ("", "_L", "_U", "_P", "_Q"))
    assert relative(lower @ upper, p @ x @ q) < 1e-13 and not np.triu(lower, 1).any()
    compressed = exported(daemon.create({**request_, "fill": "exact"}), "")
    scale = np.sqrt(compressed.diagonal())
    assert np.abs((x - compressed) / np.outer(scale, scale)).max() < 3e-2  # the loosest threshold at this accuracy


def test_a_truncated_factor_that_is_not_definite_gives_way_to_the_exact_one(daemon):
    one = cube(refine=3)
    vertices, cells = np.array(one["vertices"], float), np.array(one["cells"])
    pair = {**one, "vertices": np.vstack([vertices, vertices + [1.00003, 0, 0]]),
            "cells": np.vstack([cells, cells + 8])}
    operators = [daemon.create(pcm(pair, method="cpcm", fill=fill, accuracy="fast")) for fill in ("truncated", "exact")]
    assert operators[0]["parameters"]["fill"] == "exact" and operators[0].id != operators[1].id
    assert len({float(operator.solve(**charges([[0.5] * 3], [1]))["energy"]) for operator in operators}) == 1


@pytest.mark.large
def test_a_large_field_is_truncated_and_the_exact_one_may_not_fit(tmp_path, cli):
    points = np.random.default_rng(6).random((40000, 2))
    np.save(tmp_path / "points.npy", points)
    with Daemon(tmp_path / "store", "--memory", "220M") as daemon:
        operator = daemon.create(field(points, length=0.25))
        assert operator["parameters"]["fill"] == "truncated" and not operator["warnings"]
        assert not daemon.events("build_failed")
        done = cli("field", "points.npy", "--length", 0.25, "--fill", "exact", "--server", daemon.url, status=2)
        assert '--fill "truncated"' in done.err


def answers_of(store, *options, **variables):
    with Daemon(store, *options, **variables) as daemon:
        return (truncated(daemon, pcm(benzene_with(13000))).solve(**charges(*solute("benzene")[:2]))["energy"],
                truncated(daemon, fractional(shape("disc", 2000), dt=0.02)).solve(source=SPOT, steps=2)["values"],
                truncated(daemon, field(CLUSTERS)).sample(seed=1))


@pytest.mark.concurrent
@pytest.mark.large
def test_threads_change_nothing(tmp_path):
    assert all(map(np.array_equal, *(answers_of(tmp_path / str(n), "--threads", n) for n in (1, 5))))


@pytest.mark.large
def test_instruction_sets_change_little(tmp_path):
    one = answers_of(tmp_path / "best")
    for level in "portable", "avx2":
        other = answers_of(tmp_path / level, WAVECUT_SIMD=level)
        assert relative(other[0], one[0]) < 1e-5 and relative(other[1], one[1]) < 1e-3
