import io

import numpy as np
import pytest
import scipy.io

from harness import Daemon
from problems import (BOHR, KCAL, WATER, benzene, benzene_with, charges, cube, kirkwood, molecule,
                      pcm, relative, solute, sphere, triangle_areas)


def kcal(daemon, name, method="iefpcm", **geometry):
    positions, values, radii = solute(name)
    operator = daemon.create(pcm(molecule(positions, radii, **geometry), method=method))
    reply = operator.solve(**charges(positions, values))
    assert "warnings" not in reply and (operator["warnings"] == [] or name == "1ajj")
    return reply["energy"] * KCAL


# kcal/mol for IEF-PCM and C-PCM, from closed forms, dense boundary elements and random walks.
REFERENCES = {
    ("born", 1.4): (-81.95692, -81.95692), ("born", 0): (-81.95692, -81.95692),
    ("twosphere", 1.4): (-11.6643, -11.6998), ("twosphere", 0): (-11.70310, -11.73685),
    ("water", 1.4): (-5.7838, -5.8168), ("water", 0): (-5.802, -5.836),
    ("acetate", 1.4): (-79.038, -79.122), ("acetate", 0): (-79.69, -79.787),
    ("benzene", 1.4): (-1.8769, -1.8981),
}


@pytest.mark.unsanitized
@pytest.mark.parametrize("name, probe", REFERENCES)
def test_molecules(daemon, name, probe):
    for method, expected in zip(("iefpcm", "cpcm"), REFERENCES[name, probe]):
        assert relative(kcal(daemon, name, method, probe=probe), expected) < (4e-3 if probe else 1e-2)
        if probe:
            fine = kcal(daemon, name, method, probe=probe, element_area=0.03)
            assert relative(fine, expected) < 5e-4


@pytest.mark.large
def test_protein_without_a_probe(daemon):
    assert relative(kcal(daemon, "1ajj", "cpcm", probe=0), -1452.7) < 3e-3


@pytest.mark.large
@pytest.mark.parametrize("position", [[0, 0, 0.6], [0.6, 0, 0], [0.2, 0.4, 0.4]])
def test_kirkwood_converges(daemon, position):
    errors = [relative(daemon.create(sphere(n)).solve(**charges([position], [1]))["energy"], kirkwood(0.6))
              for n in (5000, 20000)]
    assert errors[0] < 2e-4
    assert errors[1] < errors[0] / 4


@pytest.mark.parametrize("epsilon", [1.0001, 2.247, 1e6])
def test_other_permittivities(daemon, epsilon):
    centre, off = charges([[0, 0, 0]], [1]), charges([[0.5, 0, 0]], [1])
    energy = daemon.create(sphere(5000, epsilon=epsilon)).solve(**off)["energy"]
    assert relative(energy, kirkwood(0.5, epsilon)) < 2e-4
    for method, shift in ("cpcm", 0), ("cosmo", 0.5):
        reply = daemon.create(sphere(1280, epsilon=epsilon, method=method)).solve(**centre)
        screening = (epsilon - 1) / (epsilon + shift)
        assert relative(reply["energy"], -screening / 2) < 1e-4
        assert relative(reply["total_charge"], -screening) < 1e-4


def test_vacuum_does_not_respond(daemon):
    reply = daemon.create(sphere(320, epsilon=1)).solve(**charges([[0, 0, 0.3]], [1]))
    assert not reply["charges"].any()


@pytest.mark.parametrize("moments", [1, 2, 4, 6])
def test_any_number_of_vanishing_moments(daemon, moments):
    reply = daemon.create(sphere(2000, vanishing_moments=moments)).solve(**charges([[0, 0, 0.6]], [1]))
    assert relative(reply["energy"], kirkwood(0.6)) < 2e-4


@pytest.mark.parametrize("method", ["iefpcm", "cpcm"])
def test_response_is_symmetric(daemon, method):
    operator = daemon.create(pcm(benzene(element_area=0.03), method=method))
    u, v = np.random.default_rng(1).normal(size=(2, operator["points"]))
    assert relative(u @ operator.post("solve", v).array, v @ operator.post("solve", u).array) < 1e-10


def test_potential_and_units(daemon):
    """A potential computed here in atomic units gives what point charges give, in either unit."""
    positions, values, radii = solute("water")
    expected = kcal(daemon, "water") / KCAL
    for units, per_angstrom in ("angstrom", 1), ("bohr", 1 / BOHR):
        geometry = molecule(positions * per_angstrom, radii * per_angstrom, units=units)
        operator = daemon.create(pcm(geometry))
        assert operator["parameters"]["geometry"]["probe"] == pytest.approx(1.4 * per_angstrom)
        points = operator.arrays("points")
        distances = np.linalg.norm(points["points"][:, None] / per_angstrom - positions, axis=2) / BOHR
        potential = (values / distances).sum(axis=1)
        reply = operator.solve(potential=potential)
        assert relative(reply["energy"], expected) < 1e-6
        assert reply["energy"] == pytest.approx(reply["charges"] @ potential / 2, rel=1e-12)
        assert points["weights"].sum() == pytest.approx(operator["area"], rel=1e-12)
        assert operator["area"] / operator["unknowns"] == pytest.approx(0.15 * per_angstrom**2, rel=0.05)


def test_cube_capacitance(daemon):
    errors = []
    for refine in 2, 3, 4:
        operator = daemon.create(pcm(cube(refine=refine), method="cpcm", epsilon=1e12))
        errors.append(0.66068 + operator.solve(potential=np.ones(operator["points"]))["total_charge"])
    assert 0 < errors[2] < errors[1] / 2 < errors[0] / 4
    assert errors[2] < 1e-3


def test_void_is_solvent(daemon):
    """The surface of a void encloses no charge, so by Gauss's law it carries none in all."""
    mesh = daemon.create(sphere(1280)).arrays("mesh")
    count = len(mesh["vertices"])
    geometry = {"type": "mesh", "units": "bohr",
                "vertices": np.vstack([mesh["vertices"], 0.25 * mesh["vertices"]]),
                "cells": np.vstack([mesh["cells"], mesh["cells"] + count])}
    operator = daemon.create(pcm(geometry))
    assert "1280 of 2560 triangles" in operator["warnings"][0]
    induced = operator.solve(**charges([[0, 0, 0.6]], [1]))["charges"]
    assert abs(induced[3 * 1280:].sum()) < 2e-3
    assert relative(induced.sum(), 1 / WATER - 1) < 1e-4
    operator.post("solve", charges([[0, 0, 0]], [1])).refused(422, "/point_charges/positions/0", "outside")


def test_slivers(daemon):
    """A cylinder of needle triangles."""
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    vertices = [[*p, z] for z in (-1, 1) for p in ring] + [[0, 0, -1], [0, 0, 1]]
    cells = []
    for i, j in zip(range(60), np.roll(range(60), -1).tolist()):
        cells += [[i, j, j + 60, i + 60], [120, j, i], [121, i + 60, j + 60]]
    operator = daemon.create(pcm({"type": "mesh", "units": "bohr", "vertices": vertices, "cells": cells}))
    ones = np.ones(operator["points"])
    conductor = daemon.create(pcm({"type": "mesh", "units": "bohr", "vertices": vertices,
                                   "cells": cells}, method="cpcm"))
    # K 1 = -1/2 makes both methods agree on a constant; a cylinder's capacitance is 1.1915.
    capacitance = conductor.solve(potential=ones)["total_charge"] / (1 / WATER - 1)
    assert relative(operator.solve(potential=ones)["total_charge"] / (1 / WATER - 1), capacitance) < 1e-5
    assert 0.95 * 1.1915 < capacitance < 1.1915


@pytest.mark.large
def test_sparsity_at_the_papers_size(daemon):
    operator = daemon.create(pcm(benzene_with(23000), method="cpcm"))
    assert operator["unknowns"] == pytest.approx(23000, rel=0.02)
    assert operator["matrices"]["V"]["nnz_per_row"] <= 159
    assert operator["matrices"]["V"]["factor_nnz_per_row"] <= 480


@pytest.mark.large
@pytest.mark.parametrize("fill, rounding", [("exact", 1e-13), ("dense", 1e-6)])  # the latter is in floats
def test_exported_factors_multiply_to_their_matrices(daemon, fill, rounding):
    operator = daemon.create(pcm(benzene(), fill=fill))
    for name in "V", "A":
        x, lower, upper, p, q = (scipy.io.mmread(io.BytesIO(operator.get(f"matrices/{name}{part}").body))
                                 for part in ("", "_L", "_U", "_P", "_Q"))
        assert relative((lower @ upper).toarray(), (p @ x @ q).toarray()) < rounding
        assert not np.triu(lower.toarray(), 1).any()
        facts = operator["matrices"][name]
        assert x.nnz / x.shape[0] == pytest.approx(facts["nnz_per_row"])
        assert lower.nnz / x.shape[0] == pytest.approx(facts["factor_nnz_per_row"], rel=0.01)


def batch_of(store, *options, **variables):
    with Daemon(store, *options, **variables) as daemon:
        operator = daemon.create(pcm(benzene(element_area=0.05)))
        positions, values, _ = solute("benzene")
        assert triangle_areas(**operator.arrays("mesh")).sum() == pytest.approx(operator["area"])
        return operator.solve(**charges(positions, np.outer(np.arange(1, 41), values)))


@pytest.mark.concurrent
def test_threads_change_nothing(tmp_path):
    assert np.array_equal(*(batch_of(tmp_path / str(n), "--threads", n)["charges"] for n in (1, 5)))


def test_instruction_sets_change_little(tmp_path):
    one = batch_of(tmp_path / "best")
    for level in "portable", "avx2":
        assert relative(batch_of(tmp_path / level, WAVECUT_SIMD=level)["energy"], one["energy"]) < 1e-5


def test_an_indefinite_equation_is_solved_as_densely(daemon):
    """On a sliver that is far more polar than the solvent, A has negative pivots."""
    shear = np.array([[1, 0, 0], [0.9, 0.05, 0], [0.7, 0.3, 0.01]])
    sliver = {**cube(refine=3), "vertices": np.array(cube()["vertices"]) @ shear}
    found = []
    for fill in "exact", "dense":
        operator = daemon.create(pcm(sliver, epsilon=1, solute_epsilon=1000, accuracy="high", fill=fill))
        found.append(operator.solve(potential=operator.arrays("points")["points"][:, 0])["energy"])
    assert found[0] == pytest.approx(found[1], rel=1e-3)
