import os
import re
import subprocess
import sys

import numpy as np
import pytest

import wavecut
from harness import BUILD, BUSY, EMPTY_OBJECT, EXAMPLES, Daemon, Mock, closed_port, host_environment
from problems import BOHR, WATER, kirkwood, relative


@pytest.fixture(autouse=True)
def own_environment(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("WAVECUT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("WAVECUT_DAEMON", str(BUILD / "wavecutd"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_salt_and_the_details_of_a_solve(daemon):
    with wavecut.Client(daemon.url) as client:
        ball = client.pcm(wavecut.shape("sphere", 320, units="bohr"), ionic_strength=1, solute_epsilon=2)
        positions, values = [[0, 0, 0], [0, 0, 0.3]], [1, -0.4]
        whole = ball.solve_point_charges(positions, values).energy
        assert ball.energy_shares(positions, values).sum() == pytest.approx(whole)
        screened = 1 / (WATER * (1 + BOHR / 3.040))  # the Debye length at 1 mol/L, in angstrom
        assert ball.surface_potential(1 / np.linalg.norm(ball.points, axis=1)).mean() == pytest.approx(screened, 0.01)


def test_all_models_on_a_private_daemon():
    with wavecut.Client() as client:
        ball = client.pcm(wavecut.shape("sphere", 1280, units="bohr"), epsilon=WATER)
        result = ball.solve(1 / np.linalg.norm(ball.points - [0, 0, 0.6], axis=1))
        assert relative(result.energy, kirkwood(0.6)) < 2e-4
        assert ball.solve_point_charges([[0, 0, 0.6]], [1]).energy == pytest.approx(result.energy, rel=1e-12)
        assert ball.reaction_potential(result.charges, [[0, 0, 0.6]]) == pytest.approx(2 * result.energy, rel=1e-12)
        assert (ball.normals * ball.points).sum(axis=1) @ ball.weights == pytest.approx(4 * np.pi, rel=1e-4)
        with pytest.warns(wavecut.WavecutWarning, match="rough"):
            ball.reaction_potential(result.charges, ball.points[:1] * 0.999)
        heat = client.fractional(wavecut.shape("square", 200), dt=0.1, exterior="regional")
        run = heat.run(2, initial="x", steps=5, save_every=2)
        assert run.times == pytest.approx([0, 0.2, 0.4, 0.5])
        assert run.history @ heat.weights == pytest.approx(8 * run.times)
        assert np.array_equal(heat.solve(2, initial="x", steps=5), run.values)
        field = client.field(wavecut.mesh(*heat.mesh()), kernel="matern", nu=1.5, length=np.array([1, 2]))
        assert field.sample(3, count=2, condition=(np.array([4]), [7]))[:, 4].tolist() == [7, 7]
        root = field.sample(noise=np.eye(len(field.points)))
        assert relative(root.T @ root @ field.solve(field.weights), field.weights) < 1e-6
        assert field.matrix_market("C").startswith(b"%%MatrixMarket") and len(client.operators()) == 3


def test_reaction_field_keeps_the_optical_constant_explicit(daemon):
    with wavecut.Client(daemon.url) as client:
        ion = wavecut.molecule([[0, 0, 0]], radii=[2], units="angstrom")
        static, optical = client.pcm(ion, solvent="water"), client.pcm(ion, solvent="water", permittivity="optical")
        solvent = wavecut.ReactionField(static, optical)
        potential = 1 / np.linalg.norm(solvent.points, axis=1)
        solvent.update(potential)
        assert solvent.energy == pytest.approx(-(1 - 1 / WATER) * BOHR / 4, rel=1e-3)
        assert solvent.potential_at([[0.5, 0, 1]]) == pytest.approx(2 * solvent.energy, rel=1e-3)
        fast = solvent.respond([potential, 2 * potential], equilibrium=False).sum(axis=1)
        assert fast == pytest.approx((1 / 1.776 - 1) * np.array([1, 2]), rel=1e-3)
        with pytest.raises(wavecut.BadInput, match="optical"):
            wavecut.ReactionField(static).respond(potential, equilibrium=False)


def test_restart_errors_and_retries(tmp_path):
    with closed_port() as url, pytest.raises(wavecut.Unreachable, match="start wavecutd"):
        wavecut.Client(url)
    with Daemon(tmp_path / "first", WAVECUT_TOKEN="right") as first:
        with pytest.raises(wavecut.Unauthorized, match="WAVECUT_TOKEN"):
            wavecut.Client(first.url, "wrong")
        with wavecut.Client(first.url, "right") as client:
            field = client.field(wavecut.points([0, 1, 2]))
            with pytest.raises(wavecut.BadInput, match="3 points") as caught:
                field.solve([1, 2])
            assert (caught.value.status, caught.value.pointer) == (422, "/rhs")
            before = field.sample(1)
            first.kill()
            with Daemon(tmp_path / "second", listen=first.address, WAVECUT_TOKEN="right"):
                assert np.array_equal(field.sample(1), before)
    with Mock(BUSY, BUSY, EMPTY_OBJECT) as mock, wavecut.Client(mock.url, timeout=0.2) as client:
        assert (len(mock.requests), len(mock.connections)) == (3, 1)
        with pytest.raises(wavecut.TimedOut):
            client.status()


# Runs the example, and waits for a line of input in the middle of its second SCF.
PAUSING = """
import itertools, runpy, sys, wavecut
update, calls = wavecut.ReactionField.update, itertools.count()
def pausing(self, potential):
    if next(calls) == 5:
        print("paused", flush=True)
        input()
    return update(self, potential)
wavecut.ReactionField.update = pausing
runpy.run_path(sys.argv[1], run_name="__main__")
"""


def start_psi4(daemon, folder):
    process = subprocess.Popen([sys.executable, "-B", "-c", PAUSING, EXAMPLES / "psi4_water.py"], cwd=folder, text=True,
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                               env=host_environment(daemon, folder))
    gas = process.stdout.readline()
    assert process.stdout.readline() == "paused\n"
    return process, gas


@pytest.mark.external
def test_psi4_water_with_a_restart(tmp_path):
    with Daemon(tmp_path / "store") as daemon:
        process, gas = start_psi4(daemon, tmp_path)
        plain = process.communicate("\n")[0]
        assert daemon.status()["builds"] == 1
        process, _ = start_psi4(daemon, tmp_path)
        daemon.kill()
        process.stdin.write("\n")
        process.stdin.flush()
        with Daemon(tmp_path / "empty", listen=daemon.address):
            assert process.communicate()[0] == plain
    print(gas + plain)
    (gas_energy, gas_steps), (_, steps) = re.findall(r"(\S+) hartree in (\d+)", gas + plain)
    assert float(gas_energy) == pytest.approx(-76.00913245, abs=1e-6)
    assert int(steps) <= int(gas_steps) + 3
    assert float(plain.split()[-2]) == pytest.approx(-6.40, abs=0.05)


def test_coupling_and_adapters_come_with_the_package(daemon):
    """Two basis functions that are points, so that the density is two point charges."""
    centres = np.array([[0, 0, 0.5], [0, 0, -1.0]])

    def integrals(points):
        return np.eye(2) / np.linalg.norm(points[:, None] - centres, axis=2)[:, None]

    with wavecut.Client(daemon.url) as client:
        operator = client.pcm(wavecut.molecule([[0, 0, 0]], radii=[4], units="bohr"), epsilon=float("inf"))
        coupling = wavecut.Coupling(wavecut.ReactionField(operator), [[0, 0, 0]], [2], 2, integrals)
        energy, term = coupling.energy_and_fock(np.diag([0.3, 0.7]))
        expected = operator.solve_point_charges([[0, 0, 0], *centres], [2, -0.3, -0.7])
        assert energy == pytest.approx(expected.energy, rel=1e-5)
        assert -np.diag(term) == pytest.approx(operator.reaction_potential(expected.charges, centres), rel=1e-4)
        with pytest.raises(wavecut.BadInput, match="2 functions"):
            coupling.update(np.eye(3))
    subprocess.run([sys.executable, "-B", "-c", "import wavecut; wavecut.ase.Solvent"], check=True,
                   env=host_environment(daemon, "."))


def test_many_positions_go_as_npy(daemon):
    positions = np.random.default_rng(1).uniform(-0.4, 0.4, (4000, 3))
    with wavecut.Client(daemon.url) as client:
        operator = client.pcm(wavecut.shape("sphere", elements=320, units="bohr"), epsilon=4)
        found = operator.solve_point_charges([[0, 0, 0]], [1]).charges
        assert operator.reaction_potential(found, positions) == pytest.approx(-0.75, rel=0.02)
        with pytest.raises(wavecut.BadInput, match="finite"):
            operator.reaction_potential(found, np.vstack([positions, [np.nan, 0, 0]]))
        whole = operator.potential(positions, ([[0, 0, 0]], [1]))
        assert whole == pytest.approx(1 / np.linalg.norm(positions, axis=1) - 0.75, abs=0.02)
