"""Operators that are large enough to keep their factors in floats."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from harness import NPY, Daemon
from problems import charges, field, kirkwood, relative, sphere

pytestmark = pytest.mark.large
POINTS = np.random.default_rng(4).random((11000, 2))
SOURCE = charges([[0, 0, 0.5]], [1])


def in_floats(operator, name):
    with open(operator.daemon.store / f"{operator.id}.wavecut", "rb") as stored:
        return f"{name}.L.floats".encode() in stored.read(8192)


@pytest.mark.parametrize("method", ["iefpcm", "cpcm"])
def test_response_stays_symmetric(daemon, method):
    operator = daemon.create(sphere(12000, method=method))
    assert in_floats(operator, "V") and in_floats(operator, "A") == (method == "iefpcm")
    u, v = potentials = 1 + np.random.default_rng(1).random((2, operator["points"]))
    for qu, qv in operator.post("solve", potentials, Accept=NPY).array, [
            operator.post("solve", potential, Accept=NPY).array for potential in potentials]:
        assert u @ qv == pytest.approx(v @ qu, rel=1e-10)


def test_high_accuracy_and_weak_solvents_keep_doubles(daemon):
    assert not in_floats(daemon.create(sphere(12000, method="cpcm", accuracy="high")), "V")
    weak = daemon.create(sphere(12000, epsilon=1 + 1e-6))
    assert not in_floats(weak, "A")
    assert weak.solve(**SOURCE)["energy"] == pytest.approx(kirkwood(0.5, 1 + 1e-6), rel=2e-4, abs=0)


def test_threads_and_instruction_sets(tmp_path):
    def solve(name, threads, **variables):
        with Daemon(tmp_path / name, "--threads", threads, **variables) as daemon:
            return daemon.create(sphere(12000)).solve(**SOURCE)

    one = solve("one", 1)
    assert one["energy"] == pytest.approx(kirkwood(0.5), rel=2e-4)
    assert np.array_equal(solve("five", 5)["charges"], one["charges"])
    for level in "portable", "avx2":
        assert relative(solve(level, 2, WAVECUT_SIMD=level)["energy"], one["energy"]) < 1e-5


def test_samples_have_the_kernel_as_covariance(daemon):
    operator = daemon.create(field(POINTS, length=0.25))
    assert in_floats(operator, "C")
    chosen, rows = np.arange(0, 3000, 50), []
    for first in range(0, len(POINTS), 1000):
        noise = np.eye(1000, len(POINTS), first, dtype=np.float32)
        rows.append(operator.post("sample", noise, Accept=NPY).array[:, :3000])
    root = np.concatenate(rows)
    distances = cdist(POINTS[chosen], POINTS[:3000])
    assert np.abs(root[:, chosen].T @ root - np.exp(-4 * distances)).max() < 1e-3
    nearest = np.argsort(distances)[:, 1]
    variogram = np.square(root[:, chosen] - root[:, nearest]).sum(axis=0) / 2
    assert variogram == pytest.approx(1 - np.exp(-4 * np.sort(distances)[:, 1]), rel=0.02)


@pytest.mark.parametrize("variance", [1e-30, 1e30])
def test_variances_at_the_limits(daemon, variance):
    operator = daemon.create(field(POINTS, length=0.25, variance=variance))
    assert not in_floats(operator, "C") and operator["covariance_error"] < 1e-3
    assert operator.sample(count=200).var() == pytest.approx(variance, rel=0.2, abs=0)


def test_sample_k_is_always_the_same(daemon, tmp_path):
    whole = daemon.create(field(POINTS, length=0.25)).sample(seed=5, count=40)
    with Daemon(tmp_path, "--threads", 3) as other:
        operator = other.create(field(POINTS, length=0.25))
        for first, count in (0, 1), (1, 2), (31, 9):
            assert np.array_equal(operator.sample(seed=5, first=first, count=count), whole[first:first + count])
