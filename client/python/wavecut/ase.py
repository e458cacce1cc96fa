"""The solvent as an ASE calculator."""

from __future__ import annotations

from typing import Any, Mapping, Sequence

import ase.units
from ase.calculators.calculator import Calculator, all_changes

from .cavity import MovingCavity
from .client import Client
from .errors import BadInput, Unsupported
from .operators import ANGSTROM_PER_BOHR, warn
from .scf import PointCharges


class Solvent(Calculator):  # type: ignore[misc]
    """The solvation energy of the atoms' initial charges, and its forces. Add it to the solute's own calculator with
    ase.calculators.mixing.SumCalculator. `cavity` holds molecule fields in angstrom; more keywords go to Client.pcm.
    """

    implemented_properties = ["energy", "free_energy", "forces"]

    def __init__(self, client: Client, *, cavity: Mapping[str, Any] | None = None, **more: Any) -> None:
        self.cavity = self._checked(MovingCavity(client, cavity, **more))
        super().__init__()

    @staticmethod
    def _checked(cavity: MovingCavity) -> MovingCavity:
        if cavity.environment:
            raise Unsupported("every atom is a point charge here, so put the environment among the atoms")
        if str(cavity.settings.get("method")).lower().startswith("smd"):
            warn(["SMD was fitted to electron densities; with point charges this is no free energy of solvation, and "
                  "is often 5 kcal/mol from one"])
        return cavity

    def set(self, **changes: Any) -> dict[str, Any]:
        """Replaces keywords, such as epsilon or cavity."""
        if changes:
            self.cavity = self._checked(self.cavity.changed(**changes))
            self.parameters.update(changes)
            self.reset()
        return changes

    def calculate(self, atoms: Any = None, properties: Sequence[str] = ("energy",),
                  system_changes: Sequence[str] = all_changes) -> None:
        super().calculate(atoms, properties, system_changes)
        if self.atoms.pbc.any():
            raise Unsupported("the solvent surrounds one molecule, so the atoms cannot be periodic; set pbc=False")
        if not self.atoms.has("initial_charges"):
            raise BadInput("the atoms have no charges; give them with set_initial_charges")
        positions, charges = self.atoms.positions, self.atoms.get_initial_charges()
        field = self.cavity.move_to(positions, self.atoms.numbers.tolist(), "angstrom")
        field.solute = PointCharges(positions / ANGSTROM_PER_BOHR, charges)
        field.bridge.settle(field.solute)
        self.results = {}
        if "forces" in properties:
            result = field.static.gradient_point_charges(positions, charges)
            assert result.charge_gradient is not None
            energy, gradient = result.energy, result.gradient + result.charge_gradient + field.bridge.gradient
            self.results["forces"] = -gradient * ase.units.Hartree / ase.units.Bohr
        else:
            energy = field.static.solve_point_charges(positions, charges).energy
        self.results["energy"] = self.results["free_energy"] = float(energy + field.bridge.energy) * ase.units.Hartree
