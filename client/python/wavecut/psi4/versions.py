"""All that differs between the versions of Psi4."""

from __future__ import annotations

import dataclasses
import re
from typing import Any, Callable

import numpy as np
import psi4
from psi4 import core

from .. import psi4_integrals
from ..coupling import Coupling
from ..operators import Array, warn


@dataclasses.dataclass(frozen=True)
class Version:
    """Functions are named as MODULE:NAME in psi4.driver."""

    integrals: Callable[[Any, Array], Array]  # of a basis, at points
    gradient: Callable[[Any, Array, Coupling], Array]  # the solvent's share, for a basis and a density
    external_potential: Callable[[Any], Any]  # of a wavefunction
    other_solvents: tuple[str, ...]  # options
    has_response: bool
    cctransort_adds_solvent: bool
    scf_gradient: str
    scf_energies: tuple[str, ...]
    gradient_displacements: str
    hessian_displacements: tuple[str, str]
    many_body: str
    job: str | None  # runs one calculation of many, by way of QCEngine


def _gradient_by_atoms(basis: Any, density: Array, coupling: Coupling) -> Array:
    return coupling.gradient(*psi4_integrals.electron_derivatives(basis, density, coupling.points, coupling.charges))


def _point_charges(charges: Any, points: Any) -> Any:
    external = core.ExternalPotential()  # in bohr
    external.appendCharges([tuple(row) for row in np.column_stack([charges, points])])
    return external


def _integrals_by_charges(basis: Any, points: Array) -> Array:
    if basis.nbf() < 100:  # starting an ExternalPotential then takes longer than its integrals
        helper = core.MintsHelper(basis)
        return np.array([helper.ao_multipole_potential(0, list(point))[0].np for point in points])
    return np.array([_point_charges([-1.0], [point]).computePotentialMatrix(basis).np for point in points])


def _gradient_by_charges(basis: Any, density: Array, coupling: Coupling) -> Array:
    """Psi4's terms for fixed charges, and their forces, include the nuclei."""
    strengths = np.where(np.abs(coupling.charges) > 1e-30, coupling.charges, 1e-30)
    external = _point_charges(strengths, coupling.points)
    among_charges: Array = np.array(external.computePotentialGradients(basis, core.Matrix.from_array(density)))
    return among_charges + coupling.cavity_gradient(-np.array(external.gradient_on_charges()) / strengths[:, None])


VERSIONS = {
    (1, 3): Version(
        integrals=psi4_integrals.potential_integrals,
        gradient=_gradient_by_atoms,
        external_potential=lambda scf: getattr(core, "EXTERN", None),
        other_solvents=("PCM",),
        has_response=False,
        cctransort_adds_solvent=False,  # Debian builds it without PCMSolver
        scf_gradient="procrouting.proc:run_scf_gradient",
        scf_energies=("procrouting.proc:run_scf",),
        gradient_displacements="driver_findif:gradient_from_energy_geometries",
        hessian_displacements=("driver_findif:hessian_from_gradient_geometries",
                               "driver_findif:hessian_from_energy_geometries"),
        many_body="driver_nbody:nbody_gufunc",
        job=None),
    (1, 11): Version(
        integrals=_integrals_by_charges,
        gradient=_gradient_by_charges,
        external_potential=lambda scf: scf.external_pot() or getattr(core, "EXTERN", None),
        other_solvents=("PCM", "DDX", "PE"),
        has_response=True,
        cctransort_adds_solvent=True,
        scf_gradient="procrouting.proc:select_scf_gradient",
        scf_energies=("procrouting.proc:run_scf", "procrouting.proc:run_tdscf_energy"),
        gradient_displacements="driver_findif:gradient_from_energies_geometries",
        hessian_displacements=("driver_findif:hessian_from_gradients_geometries",
                               "driver_findif:hessian_from_energies_geometries"),
        many_body="driver_nbody:ManyBodyComputer.compute",
        job="task_base:AtomicComputer.compute"),
}


def installed() -> Version:
    """Psi4's driver was rewritten after 1.3, so any later version is taken for the newest."""
    number = tuple(map(int, re.findall(r"\d+", psi4.__version__)[:2]))
    if number not in VERSIONS:
        tried = " and ".join(f"{major}.{minor}" for major, minor in VERSIONS)
        warn([f"the adapter was never run with Psi4 {psi4.__version__}, only with {tried}; check a result"])
    return VERSIONS[min(VERSIONS) if number and number <= min(VERSIONS) else max(VERSIONS)]
