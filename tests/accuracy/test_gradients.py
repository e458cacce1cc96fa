"""Carried meshes, gradients and few host points."""

import os

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import erf

from harness import Daemon
from problems import BOHR, WATER, charges, cube, kirkwood, molecule, pcm, relative, solute, sphere

FORMATE = (np.array([[0, 0, 0.31], [0.02, 1.13, -0.21], [0, -1.11, -0.24], [0.05, 0, 1.45]]),
           np.array([0.7, -0.8, -0.8, -0.1]), np.array([2.04, 1.824, 1.824, 1.44]))


def cavity(daemon, positions, radii, reference=None, probe=1.4, element_area=None, **more):
    geometry = molecule(positions, radii, reference=reference, probe=probe, element_area=element_area)
    return daemon.create(pcm(geometry, **more))


def whole_gradient(operator, positions, values):
    reply = operator.arrays("gradient", charges(positions, values))
    return reply["gradient"] + reply["charge_gradient"]


def direction(shape, seed=0):
    step = np.random.default_rng(seed).normal(size=shape)
    return step / np.linalg.norm(step)


def slope(energy, positions, step, size=2e-3):
    """In hartree per bohr."""
    return (energy(positions + size * step) - energy(positions - size * step)) / (2 * size / BOHR)


# IEF-PCM in water, from differences of energies on very fine meshes.
@pytest.mark.parametrize("name, expected", [
    ("twosphere", {1: (0, 0, -0.005443)}),
    ("acetate", {1: (0.001849, -0.001863, 0.015258), 2: (0.000126, -0.000451, 0.001205),
                 5: (-0.001346, 0.005701, -0.007626)})])
@pytest.mark.parametrize("point_area", [None, 0.25])
def test_converged_gradients(daemon, name, expected, point_area):
    positions, values, radii = solute(name)
    for turn in np.eye(3), Rotation.random(random_state=3).as_matrix():
        turned = positions @ turn.T
        gradient = whole_gradient(cavity(daemon, turned, radii, point_area=point_area), turned, values) @ turn
        assert max(np.abs(gradient[atom] - row).max() for atom, row in expected.items()) < 5e-5
        assert np.abs(gradient.sum(axis=0)).max() < 1e-10


@pytest.mark.parametrize("more", [{}, {"method": "cpcm"}, {"method": "cosmo", "epsilon": 2.2}, {"probe": 0},
                                  {"epsilon": 2.2, "point_area": 0.25}, {"points_per_triangle": 1}, {"probe": 0.3},
                                  {"solute_epsilon": 3}])
def test_gradient_is_that_of_the_energy(daemon, more):
    reference, values, radii = FORMATE
    positions = (reference + 0.15 * direction((4, 3), 1)) @ Rotation.random(random_state=2).as_matrix().T
    gradient, step = whole_gradient(cavity(daemon, positions, radii, reference, **more), positions, values), \
        direction((4, 3))

    def energy(moved):
        return cavity(daemon, moved, radii, reference, **more).solve(**charges(moved, values))["energy"]

    assert abs(slope(energy, positions, step) - np.vdot(gradient, step)) < 5e-6
    assert np.abs(gradient.sum(axis=0)).max() < 1e-10 and np.abs(np.cross(positions, gradient).sum(axis=0)).max() < 1e-8


def test_gradient_of_a_bent_line_that_was_turned_round(daemon):
    reference, values, radii = np.array([[0, 0, -1.1], [0, 0, 0], [0, 0, 1.2]]), [0.6, -0.2, -0.8], [1.4, 2, 1.8]
    positions, step = -reference + 0.1 * direction((3, 3), 1), direction((3, 3))

    def energy(moved):
        return cavity(daemon, moved, radii, reference).solve(**charges(moved, values))["energy"]

    gradient = whole_gradient(cavity(daemon, positions, radii, reference), positions, values)
    assert abs(slope(energy, positions, step) - np.vdot(gradient, step)) < 5e-6


def diffuse_anion(points):
    """Potential and field of formate's charges, with a Gaussian cloud of which a sixth lies outside the cavity."""
    centres, values, _ = FORMATE
    offsets = (points[:, None] - centres) / BOHR
    r, widths = np.linalg.norm(offsets, axis=2), np.array([0.1, 2.4, 2.4, 0.1])
    enclosed = erf(r / widths) - 2 * r / widths * np.exp(-(r / widths)**2) / np.sqrt(np.pi)
    return (values * erf(r / widths) / r).sum(axis=1), np.einsum("sa,sax->sx", values * enclosed / r**3, offsets)


@pytest.mark.large
@pytest.mark.parametrize("method", ["iefpcm", "cpcm"])
def test_charge_outside_the_cavity(daemon, method):
    positions, _, radii = FORMATE

    def reply(moved=positions, reference=positions, **more):
        operator = cavity(daemon, moved, radii, reference, method=method, **more)
        potential, field = diffuse_anion(operator.arrays("points")["points"])
        return operator.arrays("gradient", {"potential": potential, "field": field})

    fine, step = reply(reference=None, element_area=0.02), direction((4, 3))
    for area in None, 0.25:
        own = reply(point_area=area)
        assert np.abs(own["gradient"] - fine["gradient"]).max() < 5e-5
        differences = slope(lambda moved: reply(moved, point_area=area)["energy"], positions, step)
        assert abs(differences - np.vdot(own["gradient"], step)) < 5e-6


def test_units_batches_and_vacuum(daemon):
    positions, values, radii = FORMATE
    operator = cavity(daemon, positions, radii)
    single = operator.arrays("gradient", charges(positions, values))
    assert single["energy"] == pytest.approx(operator.solve(**charges(positions, values))["energy"], rel=1e-12)
    batch = operator.arrays("gradient", charges(positions, [values, 2 * values]))
    assert relative(batch["gradient"], [single["gradient"], 4 * single["gradient"]]) < 1e-12
    in_bohr = daemon.create(pcm(molecule(positions / BOHR, radii / BOHR, units="bohr")))
    for name, value in in_bohr.arrays("gradient", charges(positions / BOHR, values)).items():
        assert relative(value, single[name]) < 1e-4
    assert not whole_gradient(cavity(daemon, positions, radii, epsilon=1), positions, values).any()
    ghostly = np.vstack([positions, [9, 9, 9]])
    with_ghost = cavity(daemon, ghostly, [*radii, 0]).arrays("gradient", charges(positions, values))["gradient"]
    assert relative(with_ghost, np.vstack([single["gradient"], [0, 0, 0]])) < 1e-9


@pytest.mark.large
@pytest.mark.parametrize("name, probe", [("formate", 1.4), ("formate", 0), ("benzene", 1.4)])
def test_scan_is_smooth(daemon, name, probe):
    """Benzene passes through the shape at which the probe rests on six atoms."""
    positions, values, radii = FORMATE if name == "formate" else solute(name)
    moves, energies = np.linspace(-0.08, 0.08, 11), []
    for move in moves:
        moved = positions + np.outer(np.arange(len(radii)) == 1, [0.5, 0.3, 0.8]) * move
        energies.append(cavity(daemon, moved, radii, positions, probe).solve(**charges(moved, values))["energy"])
    assert np.abs(energies - np.polyval(np.polyfit(moves, energies, 4), moves)).max() < 1e-7


def test_distortion(daemon):
    positions, values, radii = FORMATE
    plain = cavity(daemon, positions, radii)
    assert "distortion" not in plain.descriptor
    energies = []
    for moved in positions, positions @ Rotation.random(random_state=1).as_matrix() + 7:
        rigid = cavity(daemon, moved, radii, positions)
        energies.append(rigid.solve(**charges(moved, values))["energy"])
        assert rigid["distortion"] < 1e-6 and rigid["warnings"] == []
    assert energies[0] == pytest.approx(energies[1], abs=2e-8)
    assert relative(energies[0], plain.solve(**charges(positions, values))["energy"]) < 5e-5
    outcomes = []
    for stretch in 0.3, 0.8, 1.3, 1.8, 2.3, 6:
        reply = daemon.submit(pcm(molecule(positions + np.outer([0, 0, 0, stretch], [0, 0, 1]), radii,
                                           reference=positions)))
        if reply.status == 422:
            reply.refused(422, "/geometry/reference", "inverted")
            outcomes.append("refused")
        else:
            outcomes.append("warned" if reply.json["distortion"] > 1 else "fine")
            assert any("new reference" in text for text in reply.json["warnings"]) == (outcomes[-1] == "warned")
    assert outcomes[0] == "fine" and "warned" in outcomes and outcomes[-1] == "refused"


@pytest.mark.parametrize("fill", ["dense", "exact"])
def test_steps_do_not_pile_up_and_still_answer(fresh, fill):
    positions, values, radii = solute("twosphere")
    other = cavity(fresh, positions, radii)
    steps = [cavity(fresh, positions * (1 + 0.01 * i), radii, positions, element_area=0.5, fill=fill) for i in range(2)]
    first = steps[0].solve(**charges(positions, values))["energy"]

    def a_minute_passes():
        for path in fresh.store.iterdir():
            os.utime(path, ns=(path.stat().st_atime_ns - 60 * 10**9, path.stat().st_mtime_ns))

    for i in range(2, 12):
        a_minute_passes()
        steps.append(cavity(fresh, positions * (1 + 0.01 * i), radii, positions, element_area=0.5, fill=fill))
    a_minute_passes()
    kept = {other.id, *(step.id for step in steps[-4:])}
    assert {path.stem for path in fresh.store.iterdir()} == kept
    assert {listed["id"] for listed in fresh.get("/v1/operators").json["operators"]} == kept
    assert fresh.status()["operators"]["mapped"] == 5
    assert steps[0].solve(**charges(positions, values))["energy"] == first and len(list(fresh.store.iterdir())) == 5
    heir = cavity(fresh, positions * 1.11, radii, positions, element_area=0.5, epsilon=30, fill=fill)
    assert (heir["seconds"]["assemble"] == 0 or fill == "dense") and heir["distortion"] == steps[-1]["distortion"] > 0


@pytest.mark.parametrize("name, probe", [("water", 1.4), ("water", 0), ("benzene", 1.4), ("acetate", 0)])
def test_few_points(daemon, name, probe):
    positions, values, radii = solute(name)
    full, few = (cavity(daemon, positions, radii, probe=probe, point_area=area) for area in (None, 0.25))
    points = few.arrays("points")
    assert len(points["points"]) == few["points"] <= full["points"] / 3.5 and few["warnings"] == []
    assert points["weights"].sum() == pytest.approx(few["area"]) and points["weights"].min() > 0
    for sources in positions, positions + 0.2 * np.sqrt(len(radii)) * direction(positions.shape):
        exact, reply = (operator.solve(**charges(sources, values)) for operator in (full, few))
        assert relative(reply["energy"], exact["energy"]) < 5e-4
        assert abs(reply["total_charge"] - exact["total_charge"]) < 1e-4
        assert relative(reply["triangle_charges"], exact["charges"].reshape(-1, 3).sum(axis=1)) < 0.05
    u, v = np.random.default_rng(1).normal(size=(2, few["points"]))
    assert relative(u @ few.post("solve", v).array, v @ few.post("solve", u).array) < 1e-9


def test_few_points_on_any_surface_and_too_few(daemon):
    few = daemon.create(sphere(5000, point_area=0.02))
    assert relative(few.solve(**charges([[0, 0, 0.6]], [1]))["energy"], kirkwood(0.6)) < 5e-4
    assert "point_area" in few.solve(**charges([[0, 0, 0.85]], [1]))["warnings"][0]
    positions, _, radii = solute("born")
    for area in 2, 1e9:
        coarse = cavity(daemon, positions, radii, point_area=area)
        assert "too few" in coarse["warnings"][0]
        assert relative(coarse.solve(**charges(positions, [1]))["energy"], (1 / WATER - 1) * BOHR / 4) < 0.02
    assert cavity(daemon, positions, radii, point_area=1e-9)["points"] == 3 * coarse["unknowns"]


def test_refusals(daemon):
    positions, values, radii = FORMATE
    operator = cavity(daemon, positions, radii, point_area=0.25)
    potential = np.ones(operator["points"])
    for field in np.ones((len(potential), 2)), np.ones((3, len(potential))), potential, np.ones((1, len(potential), 3)):
        operator.post("gradient", {"potential": potential, "field": field}).refused(422, "/field", "shape")
    operator.post("gradient", {"potential": potential}).refused(422, "/field", "required")
    operator.post("gradient", {**charges(positions, values), "field": [[0, 0, 0]]}).refused(422, "/field", "potential")
    daemon.create(pcm(cube())).post("gradient", charges([[0.5] * 3], [1])).refused(422, None, "mesh", "molecule")
    daemon.submit(pcm(molecule(positions, radii, reference=positions[1:]))).refused(422, "/geometry/reference", "atoms")
    daemon.submit(sphere(80, point_area=0)).refused(422, "/point_area", "positive")
    daemon.submit(sphere(80, point_area=1, points_per_triangle=1)).refused(422, "/points_per_triangle", "point_area")


@pytest.mark.concurrent
def test_threads_do_not_change_a_gradient(tmp_path):
    positions, values, radii = FORMATE
    gradients = []
    for threads in 1, 3:
        with Daemon(tmp_path / str(threads), "--threads", threads) as daemon:
            operator = cavity(daemon, 1.02 * positions, radii, positions, element_area=0.06, point_area=0.25,
                              accuracy="fast")
            gradients.append(whole_gradient(operator, positions, values))
    assert np.array_equal(*gradients)


@pytest.mark.large
def test_protein_gradient(daemon):
    positions, values, radii = solute("1ajj")
    step = direction(positions.shape)

    def energy(moved):
        return cavity(daemon, moved, radii, positions, method="cpcm").solve(**charges(moved, values))["energy"]

    gradient = whole_gradient(cavity(daemon, positions, radii, method="cpcm"), positions, values)
    assert abs(slope(energy, positions, step, 0.03) - np.vdot(gradient, step)) < 2e-5
    assert np.abs(gradient.sum(axis=0)).max() < 1e-6
