"""Fixtures for the tests with PySCF."""

import gc

import pytest

import wavecut
from pyscf_cases import WATER


@pytest.fixture
def pyscf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield pytest.importorskip("pyscf")
    gc.collect()  # its scratch files warn when they go


@pytest.fixture
def in_solvent(pyscf, daemon):
    with wavecut.Client(daemon.url) as client:
        yield lambda mf, **more: wavecut.pyscf.in_solvent(mf, client, **more)


@pytest.fixture
def water(pyscf):
    return pyscf.M(atom=WATER, basis="6-31G", verbose=0)


@pytest.fixture
def in_water(in_solvent):
    return lambda mf: in_solvent(mf, solvent="water", preset="pyscf")
