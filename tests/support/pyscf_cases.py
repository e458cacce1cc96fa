"""Molecules and references for the tests with PySCF."""

import importlib

import numpy as np
import pytest

from molecules import MOLECULES
from problems import BOHR

MARKS = [pytest.mark.external, pytest.mark.conda,
         pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning",
                                    "ignore::pytest.PytestUnraisableExceptionWarning")]
WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
IN_WATER = -75.998694  # RHF/6-31G, in the pyscf cavity


def module(name):
    return importlib.import_module("pyscf." + name)


def slope(method, step):
    """Of the energy along `step`, by central differences."""
    scanner, mol = method.as_scanner(), method.mol
    ahead, behind = (scanner(mol.set_geom_(mol.atom_coords() + size * step, "Bohr", inplace=False))
                     for size in (1e-3, -1e-3))
    return (ahead - behind) / 2e-3


def build(pyscf, name, basis="6-31G*", **more):
    charge, atoms = MOLECULES[name]
    return pyscf.M(**{"atom": atoms, "charge": charge, "basis": basis, "verbose": 0, **more})


def own_pcm(mf, method="IEF-PCM", epsilon=78.39):
    solvated = mf.PCM()
    radii = np.zeros(9)
    radii[[1, 6, 7, 8]] = 1.2 * np.array([1.2, 1.7, 1.55, 1.52]) / BOHR
    solvated.with_solvent.set(method=method, eps=epsilon, radii_table=radii, lebedev_order=41, eps_optical=1.776)
    return solvated


def in_own_cavity(mf):
    solvated = mf.PCM()
    solvated.with_solvent.set(method="IEF-PCM", eps=78.39)
    return solvated
