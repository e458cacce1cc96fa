"""Runs Psi4's own SCF in a wavecut reaction field. It is written for Psi4 1.3, whose driver has no hooks for a
solvent, so some of its functions are replaced for as long as a `with` block lasts."""

from __future__ import annotations

import contextlib
import functools
import types
from typing import Any, Callable, Iterator, Mapping, NoReturn

import numpy as np
from psi4 import core
from psi4.driver import driver_findif
from psi4.driver.procrouting import proc, procedures

from .cavity import MovingCavity
from .client import Client
from .coupling import Coupling
from .errors import BadInput
from .geometry import Geometry, molecule
from .operators import Array
from .psi4_integrals import electron_derivatives, potential_integrals
from .scf import ANGSTROM_PER_BOHR, ReactionField

SAME_PLACE = 2e-3  # bohr: coordinates that were rounded to a thousandth of an angstrom still agree
_ABSENT = object()
_solvents: list[str] = []  # the one whose block is running


def fixed_in_bohr(given: Any) -> Any:
    """A copy in bohr and C1 that Psi4 will not move, so that it stays inside its cavity."""
    copy = given.clone()
    copy.update_geometry()
    positions = copy.geometry()
    copy.set_units(core.GeometryUnits.Bohr)
    copy.fix_com(True)
    copy.fix_orientation(True)
    copy.reset_point_group("c1")
    copy.set_geometry(positions)
    copy.update_geometry()
    return copy


def _elements(solute: Any) -> list[int]:
    """Z is 0 for a ghost, and a core potential lowers it."""
    return [solute.true_atomic_number(i) if solute.Z(i) else 0 for i in range(solute.natom())]


def cavity_of(solute: Any, **more: Any) -> Geometry:
    """In bohr, as are probe, element_area and radii among the keywords. Ghost atoms get no sphere."""
    return molecule(np.array(solute.geometry()), units="bohr", elements=_elements(solute), **more)


class _Replacements(contextlib.ExitStack):
    """Changes to Psi4 that end with the block."""

    def __init__(self, name: str) -> None:
        super().__init__()
        if _solvents:
            raise BadInput(f"{name} cannot be used inside {_solvents[0]}")
        _solvents.append(name)
        self.callback(_solvents.clear)

    def attribute(self, owner: Any, name: str, value: Any) -> None:
        old = vars(owner).get(name, _ABSENT)
        setattr(owner, name, value)
        self.callback(lambda: delattr(owner, name) if old is _ABSENT else setattr(owner, name, old))

    def wrap(self, owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
        """`wrapper` gets the old function as its first argument."""
        old = getattr(owner, name)
        self.attribute(owner, name, lambda *arguments, **keywords: wrapper(old, *arguments, **keywords))

    def entries(self, table: dict[str, Any], new: dict[str, Any]) -> None:
        self.callback(table.update, dict(table))
        table.clear()
        table.update(new)


def _couple(field: ReactionField, wavefunction: Any, memory: float | None = None) -> Coupling:
    basis = wavefunction.basisset()
    solute = basis.molecule()
    charges = np.array([solute.Z(i) for i in range(solute.natom())])
    return Coupling(field, np.array(solute.geometry()), charges, basis.nbf(),
                    functools.partial(potential_integrals, basis), core.get_memory() if memory is None else memory)


def _density(wavefunction: Any) -> Array:
    """Of both spins, in the atomic orbitals."""
    total: Array = np.array(wavefunction.Da_subset("AO")) + np.array(wavefunction.Db_subset("AO"))
    return total


def _fock_term(coupling: Coupling, wavefunction: Any) -> Any:
    """In the symmetry orbitals. What the mesh has of other symmetries is left out."""
    term = coupling.fock_terms(coupling.update(_density(wavefunction)))
    blocks = wavefunction.Da().clone()
    for block, orbitals in zip(blocks.nph, wavefunction.aotoso().nph):
        if block.size:
            block[:] = orbitals.T @ term @ orbitals
    return blocks


def _refuse(what: str) -> NoReturn:
    raise BadInput(f"{what} cannot be coupled to the solvent: in_solvent covers the energies, gradients and "
                   "finite-difference Hessians of Hartree-Fock and of DFT without MP2 correlation")


class _Solvation:
    """The replacements of in_solvent. A wavefunction keeps its coupling, for a later gradient."""

    def __init__(self, cavity: MovingCavity, memory: float | None) -> None:
        self._cavity, self._memory = cavity, memory

    def compute_energy(self, old: Callable[..., float], scf: Any) -> float:
        for uncoupled, what in [(scf.functional().is_c_hybrid(), "a double hybrid"),
                                (hasattr(scf.molecule(), "EFP"), "a molecule with EFP fragments"),
                                (core.get_option("SCF", "PCM"), "Psi4's own PCM"),
                                (core.get_option("SCF", "STABILITY_ANALYSIS") != "NONE", "a stability analysis")]:
            if uncoupled:
                _refuse(what)
        solute = scf.basisset().molecule()
        field = self._cavity.move_to(np.array(solute.geometry()), _elements(solute))
        scf.wavecut_coupling = _couple(field, scf, self._memory)
        try:
            return old(scf)
        finally:
            scf.wavecut_coupling.forget_integrals()

    def form_G(self, old: Callable[..., None], scf: Any) -> None:
        if not hasattr(scf, "wavecut_coupling"):
            _refuse("an SCF that is driven step by step")
        old(scf)
        scf.clear_external_potentials()
        scf.push_back_external_potential(_fock_term(scf.wavecut_coupling, scf))
        scf.wavecut_potential = scf.wavecut_coupling.field.potential

    def compute_E(self, old: Callable[..., float], scf: Any) -> float:
        energy: float = scf.wavecut_coupling.field.energy
        scf.set_variable("PCM POLARIZATION ENERGY", energy)
        scf.set_energies("PCM Polarization", energy)
        return old(scf) + energy

    def print_energies(self, old: Callable[..., None], scf: Any) -> None:
        """Psi4 leaves its own solvent out of these totals, and its extrapolations and recipes read them."""
        old(scf)
        energy = scf.wavecut_coupling.field.energy
        core.print_out(f"    The total includes the solvent's {energy:.12f}, from wavecut.\n")
        for name in "HF TOTAL ENERGY", "DFT FUNCTIONAL TOTAL ENERGY", "DFT TOTAL ENERGY":
            if scf.has_variable(name):
                scf.set_variable(name, scf.variable(name) + energy)

    def scfgrad(self, old: Callable[..., Any], scf: Any) -> Any:
        if not hasattr(scf, "wavecut_coupling"):
            _refuse("a wavefunction from the gas phase")
        coupling = scf.wavecut_coupling
        charges = coupling.field.update(scf.wavecut_potential)
        derivatives = electron_derivatives(scf.basisset(), _density(scf), coupling.field.points, charges)
        solvent = core.Matrix.from_array(coupling.gradient(*derivatives))
        solvent.symmetrize_gradient(scf.molecule())
        total = old(scf)
        total.add(solvent)
        core.print_out("\n  -Total gradient with the solvent:\n")
        total.print_atom_vector()
        return total

    def displacements(self, old: Callable[..., Any], solute: Any, irrep: int) -> Any:
        """The mesh has no symmetry, so no displacement can stand in for its mirror image."""
        if irrep != -1:
            _refuse("a Hessian of one irrep")
        return old(fixed_in_bohr(solute), irrep)


def _guarded(table: dict[str, Any]) -> dict[str, Any]:
    def refusal(name: str, **keywords: Any) -> NoReturn:
        _refuse(f"the method {name}")

    coupled = proc.run_scf, proc.run_scf_gradient, proc.run_scf_property
    return {name: run if run in coupled else refusal for name, run in table.items()}


@contextlib.contextmanager
def in_solvent(client: Client, *, cavity: Mapping[str, Any] | None = None, point_area: float | None = 0.25,
               memory: float | None = None, **more: Any) -> Iterator[MovingCavity]:
    """Within it, Psi4's energy, gradient, optimize and frequency include the solvent, or raise BadInput.

    `cavity` holds molecule fields, and is in angstrom like `point_area`. More keywords go to Client.pcm, such as
    solvent="water". Integrals at the points are kept in up to `memory` bytes: by default, Psi4's own setting again.
    """
    moving = MovingCavity(client, cavity, point_area=point_area, **more)
    solvation = _Solvation(moving, memory)
    with _Replacements("in_solvent") as replace:
        for name in "compute_energy", "form_G", "compute_E", "print_energies":
            replace.wrap(core.HF, name, getattr(solvation, name))
        replace.wrap(core, "scfgrad", solvation.scfgrad)
        replace.attribute(core.HF, "cphf_solve", lambda *arguments, **keywords: _refuse("a response property"))
        for name in "hessian_from_gradient_geometries", "hessian_from_energy_geometries":
            replace.wrap(driver_findif, name, solvation.displacements)
        for kind in "energy", "gradient", "properties":
            replace.entries(procedures[kind], _guarded(procedures[kind]))
        replace.entries(procedures["hessian"], {})
        yield moving


def _check_cavity(field: ReactionField, solute: Any) -> None:
    """Spheres of the user's own choosing need only hold the nuclei; those of atoms must sit on them."""
    geometry = field.static.geometry
    per_bohr = 1 if geometry["units"].lower() == "bohr" else ANGSTROM_PER_BOHR
    everything = np.array(solute.geometry())
    nuclei = everything[np.array(_elements(solute)) > 0]
    centres = np.reshape(geometry.get("positions", []), (-1, 3)) / per_bohr
    advice = "the cavity was made for another geometry; make it anew, or use wavecut.psi4.in_solvent"
    one_each = len(centres) > 1 and len(centres) in (len(nuclei), len(everything))
    if one_each or (geometry.get("elements") and not geometry.get("radii")):
        shift = np.linalg.norm(nuclei[:, None] - centres, axis=2).min(axis=1).max()
        if shift > SAME_PLACE:
            raise BadInput(f"an atom is {shift:.3g} bohr from the nearest sphere's centre: {advice}")
    try:
        field.static.solve_point_charges(nuclei * per_bohr, np.ones(len(nuclei)))
    except BadInput as cause:
        raise BadInput(f"an atom lies outside the surface: {advice}") from cause


class _Terms:
    """What Psi4's SCF asks of its PCM object."""

    def __init__(self, field: ReactionField) -> None:
        self._field, self._scf = field, None

    def __call__(self, scf: Any) -> _Terms:
        if scf is not self._scf:
            _check_cavity(self._field, scf.basisset().molecule())
            self._scf, self._coupling = scf, _couple(self._field, scf)
        return self

    def compute_PCM_terms(self, density: Any, kind: Any) -> tuple[float, Any]:
        term = _fock_term(self._coupling, self._scf)
        return self._field.energy, term


@contextlib.contextmanager
def solvated(field: ReactionField) -> Iterator[None]:
    """Within it, psi4.energy("scf") includes the solvent, in a cavity that stays where it is."""

    def no_solver(*arguments: Any) -> None:
        """Psi4 would start PCMSolver here."""

    def no_derivative(*arguments: Any, **keywords: Any) -> NoReturn:
        raise BadInput("the cavity of solvated cannot follow the atoms, so derivatives would be wrong; use "
                       "wavecut.psi4.in_solvent")

    setattr(no_solver, "CalcType", types.SimpleNamespace(Total=None, NucAndEle=None))
    terms = _Terms(field)
    with _Replacements("solvated") as replace:
        # A Psi4 built without PCMSolver, as Debian's is, lacks these three.
        replace.attribute(core, "PCM", no_solver)
        replace.attribute(core.HF, "set_PCM", no_solver)
        replace.attribute(core.HF, "get_PCM", lambda scf: terms(scf))
        replace.attribute(core, "scfgrad", no_derivative)
        for name in "gradient_from_energy_geometries", "hessian_from_energy_geometries":
            replace.attribute(driver_findif, name, no_derivative)
        replace.callback(core.set_global_option, "PCM", core.get_global_option("PCM"))
        core.set_global_option("PCM", True)
        yield
