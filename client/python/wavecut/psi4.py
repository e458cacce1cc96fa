"""Runs Psi4's own SCF in a wavecut reaction field. It is written for Psi4 1.3, and for SCF energies only."""

from __future__ import annotations

import contextlib
import types
import unittest.mock
from typing import Any, Iterator

import numpy as np
import psi4

from .errors import BadInput
from .geometry import Geometry, molecule
from .scf import ReactionField


def fixed_in_bohr(given: Any) -> Any:
    """A copy in bohr and C1 that Psi4 will not move, so that it stays inside its cavity."""
    copy = given.clone()
    copy.update_geometry()
    positions = copy.geometry()
    copy.set_units(psi4.core.GeometryUnits.Bohr)
    copy.fix_com(True)
    copy.fix_orientation(True)
    copy.reset_point_group("c1")
    copy.set_geometry(positions)
    copy.update_geometry()
    return copy


def cavity_of(solute: Any, **more: Any) -> Geometry:
    """In bohr, as are probe, element_area and radii among the keywords. Ghost atoms get no sphere."""
    elements = [round(solute.Z(i)) for i in range(solute.natom())]
    return molecule(np.array(solute.geometry()), units="bohr", elements=elements, **more)


class _Terms:
    """What Psi4's SCF asks of its PCM object."""

    def __init__(self, field: ReactionField, wavefunction: Any) -> None:
        self._field, self._wavefunction = field, wavefunction

    def compute_PCM_terms(self, density: Any, kind: Any) -> tuple[float, Any]:
        solute, points = self._wavefunction.molecule(), self._field.points
        if solute.units() != "Bohr" or self._wavefunction.nirrep() != 1 or not solute.com_fixed():
            raise BadInput("the molecule must be in bohr and C1, and fixed; use wavecut.psi4.fixed_in_bohr")
        calculator = psi4.core.ESPPropCalc(self._wavefunction)
        potential = np.array(calculator.compute_esp_over_grid_in_memory(psi4.core.Matrix.from_array(points)))
        external = psi4.core.ExternalPotential()
        for charge, point in zip(self._field.update(potential), points):
            external.addCharge(charge, *point)
        return self._field.energy, external.computePotentialMatrix(self._wavefunction.basisset())


@contextlib.contextmanager
def solvated(field: ReactionField) -> Iterator[None]:
    """Within it, psi4.energy("scf") includes the solvent."""

    def no_solver(*arguments: Any) -> None:
        """Psi4 would start PCMSolver here."""

    core = psi4.core
    setattr(no_solver, "CalcType", types.SimpleNamespace(Total=None, NucAndEle=None))
    was_on = core.get_global_option("PCM")
    with contextlib.ExitStack() as stack:
        # A Psi4 built without PCMSolver, as Debian's is, lacks these three.
        for owner, name, stand_in in ((core, "PCM", no_solver), (core.HF, "set_PCM", no_solver),
                                      (core.HF, "get_PCM", lambda scf: _Terms(field, scf))):
            stack.enter_context(unittest.mock.patch.object(owner, name, stand_in, create=True))
        stack.callback(core.set_global_option, "PCM", was_on)
        core.set_global_option("PCM", True)
        yield
