"""The adapter for MDAnalysis, in an environment from conda-forge."""

import numpy as np
import pytest

import wavecut
from harness import EXAMPLES, ROOT
from problems import read_pqr
from tutorials import follow

pytestmark = [pytest.mark.external, pytest.mark.conda, pytest.mark.filterwarnings("ignore")]
BOX, SALT = np.array([30, 32, 34, 90, 90, 90]), {"ionic_strength": 0.15, "solute_epsilon": 2}
COARSE = {"element_area": 0.5}


@pytest.fixture
def client(fresh):
    with wavecut.Client(fresh.url) as connected:
        yield connected


@pytest.fixture
def run(tmp_path):
    """A peptide and its ligand drift through the wall of their box. Also gives the frames as they really are."""
    mda = pytest.importorskip("MDAnalysis")
    lines = [line for name in ("peptide", "ligand") for line in (EXAMPLES / f"{name}.pqr").read_text().splitlines()]
    (tmp_path / "both.pqr").write_text("".join(line + "\n" for line in lines if line.startswith("ATOM")))
    universe, start = mda.Universe(tmp_path / "both.pqr"), read_pqr(tmp_path / "both.pqr")[0]
    frames = start + np.random.default_rng(1).normal(0, 0.03, (4, *start.shape)) + 2.0 * np.arange(4)[:, None, None]
    with mda.Writer(str(tmp_path / "run.dcd"), len(start)) as writer:
        for frame in frames:
            universe.atoms.positions, universe.dimensions = frame % BOX[:3], BOX
            writer.write(universe)
    return mda.Universe(tmp_path / "both.pqr", tmp_path / "run.dcd").atoms, frames


def test_solvation_is_that_of_the_whole_molecule(client, run):
    atoms, frames = run
    found = wavecut.mdanalysis.solvation(atoms[:56], client, cavity=COARSE, **SALT).run(step=2).results
    assert not client.operators() and found.mean == pytest.approx(found.energies.mean())
    for energy, of_salt, frame in zip(found.energies, found.salt_energy, frames[::2, :56], strict=True):
        operator = client.pcm(wavecut.molecule(frame, radii=atoms.radii[:56], units="angstrom", **COARSE), **SALT)
        expected = operator.solve_point_charges(frame, atoms.charges[:56], nonlinear=True)
        assert energy == pytest.approx(expected.energy, 3e-3) and of_salt == pytest.approx(expected.salt_energy, 0.01)


def test_binding_on_a_dask_cluster(client, run, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "client/python"))
    atoms, frames = run
    analysis = wavecut.mdanalysis.binding(atoms[:56], atoms[56:], client, cavity=COARSE, **SALT)
    alone = analysis.run().results.energies.copy()
    with pytest.importorskip("distributed").Client(n_workers=2, threads_per_worker=1, host="127.0.0.1",
                                                   dashboard_address=None) as cluster:
        found = analysis.run(backend=cluster).results
    assert (found.energies == alone).all() and not client.operators()
    for coulomb, frame in zip(found.coulomb, frames, strict=True):
        distances = np.linalg.norm(frame[:56, None] - frame[56:], axis=2) / 0.529177210903
        assert coulomb == pytest.approx(atoms.charges[:56] @ (1 / distances) @ atoms.charges[56:] / 2, 1e-5)
    assert found.energies == pytest.approx(found.solvation + found.coulomb)


def test_a_topology_without_radii_or_charges(client):
    universe = pytest.importorskip("MDAnalysis").Universe.empty(4, trajectory=True)
    universe.atoms.positions = positions = [[0, 0, 0], [0.757, 0, 0.586], [-0.757, 0, 0.586], [0, 0, 0.15]]
    with pytest.raises(wavecut.BadInput, match="charges"):
        wavecut.mdanalysis.solvation(universe.atoms, client)
    values = [0, 0.52, 0.52, -1.04]
    for name, column in ("names", ["OW", "HW1", "HW2", "MW"]), ("masses", [16, 1, 1, 0]), ("charges", values):
        universe.add_TopologyAttr(name, column)
    water = client.pcm(wavecut.molecule(positions[:3], radii=[1.52, 1.2, 1.2], units="angstrom"))
    assert wavecut.mdanalysis.solvation(universe.atoms, client).run().results.mean == pytest.approx(
        water.solve_point_charges(positions, values).energy, 1e-3)


def test_the_protein_tutorial(daemon, tmp_path):
    follow("PROTEIN.md", daemon, tmp_path)
    assert (tmp_path / "salt.png").read_bytes().startswith(b"\x89PNG")
