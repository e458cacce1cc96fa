"""Small molecules at the defaults: dense operators, which the daemon makes by itself."""

import io
import json

import numpy as np
import pytest
import scipy.io

import wavecut
from harness import INPUTS, Daemon, Operator
from problems import BOHR, KCAL, charges, pcm, relative

SOLUTES = json.loads((INPUTS / "small_molecules.json").read_text())
SMD = {"method": "smd", "solvent": "water"}


def request_for(name, shift=0, cavity=(), **more):
    start = np.array(SOLUTES[name]["positions"])
    geometry = {"type": "molecule", "units": "angstrom", "elements": SOLUTES[name]["elements"], "reference": start,
                "positions": start + shift, **dict(cavity)}
    return pcm(geometry, **more), charges(start + shift, SOLUTES[name]["charges"])


def step(daemon, *arguments, **more):
    request, solute = request_for(*arguments, **more)
    reply = daemon.create(request).arrays("gradient", solute)
    return float(reply["energy"]), reply["gradient"] + reply["charge_gradient"]


def shaken(name, size, seed=1):
    return size * np.random.default_rng(seed).normal(size=np.shape(SOLUTES[name]["positions"]))


@pytest.mark.large
@pytest.mark.parametrize("name", ["water", "methylammonium", "glycine zwitterion", "nitrobenzene", "choline"])
@pytest.mark.parametrize("probe, least, share, of_gradient", [(1.4, 0.03, 1e-3, 5e-5), (0, 0.06, 3e-3, 1e-4)])
def test_the_default_mesh_is_fine_enough(daemon, name, probe, least, share, of_gradient):
    energy, gradient = step(daemon, name, cavity={"probe": probe})
    exact, exact_gradient = step(daemon, name, cavity={"probe": probe, "element_area": 0.025}, accuracy="high")
    assert abs(energy - exact) < max(least / KCAL, share * abs(exact))
    assert np.abs(gradient - exact_gradient).max() < of_gradient


@pytest.mark.parametrize("more", [{}, {"method": "cpcm"}, SMD, {"point_area": 0.25}, {"accuracy": "high"}])
def test_dense_is_the_operator_of_wavelets(daemon, more):
    dense, wavelets = (step(daemon, "acetate", **{**more, **other})
                       for other in ({}, {"fill": "exact", "accuracy": "high"}))
    assert daemon.create(request_for("acetate", **more)[0])["parameters"]["fill"] == "dense"
    assert relative(dense[0], wavelets[0]) < 5e-5 and np.abs(dense[1] - wavelets[1]).max() < 5e-6


@pytest.mark.parametrize("name, more", [("water", {}), ("paracetamol", {}), ("acetate", SMD)])
def test_the_gradient_is_that_of_the_energy(daemon, name, more):
    centre, along = shaken(name, 0.002), shaken(name, 1, seed=2)
    along *= 1e-3 / np.linalg.norm(along)
    ahead, behind = (step(daemon, name, centre + sign * along, **more)[0] for sign in (1, -1))
    slope = (step(daemon, name, centre, **more)[1] * along).sum() / 1e-3
    assert (ahead - behind) / 2e-3 * BOHR == pytest.approx(slope, abs=3e-6)


@pytest.mark.parametrize("area", [0.15, 0.45])
def test_a_needle_on_a_crease_does_not_spoil_the_gradient(daemon, area):
    gradient, other = (step(daemon, "ibuprofen anion", cavity={"element_area": a}, **SMD)[1] for a in (area, 0.2))
    assert np.abs(gradient - other).max() < 3e-4


@pytest.mark.parametrize("accuracy", ["fast", "normal"])
def test_a_mesh_without_a_probe_outlasts_finite_differences(daemon, accuracy):
    for seed in range(4):
        request = request_for("paracetamol", shaken("paracetamol", 0.004, seed), {"probe": 0}, method="cpcm",
                              accuracy=accuracy)[0]
        assert daemon.create(request)["distortion"] < 1


def test_only_the_request_is_stored_and_any_daemon_answers_alike(tmp_path):
    request, solute = request_for("glycine zwitterion", shaken("glycine zwitterion", 0.01))
    with Daemon(tmp_path, "--threads", 1) as first:
        operator = first.create(request)
        answer = operator.post("gradient", solute).expect(200)
        assert operator["bytes"] == next(tmp_path.iterdir()).stat().st_size < 10000
    with Daemon(tmp_path, "--threads", 3) as second:
        assert Operator(second, operator.descriptor).post("gradient", solute).expect(200) == answer
        assert second.status()["builds"] == 0 and not second.builders()


def test_the_matrices_can_be_exported(daemon):
    operator = daemon.create(request_for("water")[0])
    v, lower, order = (scipy.io.mmread(io.BytesIO(operator.get("matrices/" + name).body)).toarray()
                       for name in ("V", "V_L", "V_P"))
    assert np.count_nonzero(v) == v.size and relative(lower @ lower.T, order @ v @ order.T) < 1e-12


def test_dense_is_for_small_cavities_alone(daemon):
    assert daemon.create(request_for("water", cavity={"element_area": 0.015}, method="cpcm", fill="dense")[0]
                         )["parameters"]["fill"] == "exact"
    daemon.submit({"model": "field", "fill": "dense", "geometry": {"type": "grid", "shape": [4]}}).refused(
        422, "/fill", "pcm")


@pytest.mark.unsanitized
def test_the_energy_follows_its_gradient_across_new_references(daemon):
    """One hydrogen of the peroxide turns. The trapezoidal rule integrates the gradient."""
    def place(angle):
        return np.array([[0, 0, 0], [0, 0, 1.45], [0.95, 0, -0.17], [0.95 * np.cos(angle), 0.95 * np.sin(angle), 1.62]])

    energies, slopes, angles = [], [], 1 + 0.06 * np.arange(21)
    with wavecut.Client(daemon.url) as client:
        cavity = wavecut.MovingCavity(client, **SMD)
        for angle in angles:
            field, values = cavity.move_to(place(angle), list("OOHH"), "angstrom"), np.array([-0.4, -0.4, 0.4, 0.4])
            field.solute = wavecut.scf.PointCharges(place(angle) / BOHR, values)
            field.bridge.settle(field.solute)
            result = field.static.gradient_point_charges(place(angle), values)
            energies.append(result.energy + field.bridge.energy)
            along = (place(angle + 1e-5) - place(angle - 1e-5)) / 2e-5 / BOHR
            slopes.append(((result.gradient + result.charge_gradient + field.bridge.gradient) * along).sum())
    gaps = np.diff(energies) - np.convolve(slopes, [0.03, 0.03], "valid")
    assert cavity.renewals >= 2 and np.abs(gaps).max() < 2e-6
