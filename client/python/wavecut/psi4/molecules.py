"""Psi4's molecules beside cavities."""

from __future__ import annotations

from typing import Any

import numpy as np
from psi4 import core

from ..errors import BadInput, Unsupported
from ..operators import ANGSTROM_PER_BOHR
from ..scf import ReactionField

SAME_PLACE = 2e-3  # bohr: coordinates that were rounded to a thousandth of an angstrom still agree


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


def elements_of(solute: Any) -> list[int]:
    """Z is 0 for a ghost, and a core potential lowers it."""
    return [solute.true_atomic_number(i) if solute.Z(i) else 0 for i in range(solute.natom())]


def check_cavity(field: ReactionField, solute: Any) -> None:
    """Spheres of the user's own choosing need only hold the nuclei; those of atoms must sit on them."""
    geometry = field.static.geometry
    per_bohr = 1 if geometry["units"].lower() == "bohr" else ANGSTROM_PER_BOHR
    everything = np.array(solute.geometry())
    nuclei = everything[np.array(elements_of(solute)) > 0]
    centres = np.reshape(geometry.get("positions", []), (-1, 3)) / per_bohr
    advice = "the cavity was made for another geometry; make it anew, or use wavecut.psi4.in_solvent"
    one_each = len(centres) > 1 and len(centres) in (len(nuclei), len(everything))
    by_element = geometry.get("elements") and not geometry.get("radii")
    if one_each or by_element:
        distances = np.linalg.norm(nuclei[:, None] - centres, axis=2)
        if (shift := distances.min(axis=1).max()) > SAME_PLACE:
            raise BadInput(f"an atom is {shift:.3g} bohr from the nearest sphere's centre: {advice}")
        ghosts = "0", "x", "bq", "gh"
        has_sphere = (np.array([str(name).lower() not in ghosts for name in geometry["elements"]]) if by_element
                      else np.array(geometry["radii"]) > 0)
        if (distances.min(axis=0)[has_sphere] > SAME_PLACE).any():
            raise Unsupported(f"a sphere has no atom, as in a counterpoise correction: {advice}")
    try:
        field.static.solve_point_charges(nuclei * per_bohr, np.ones(len(nuclei)))
    except BadInput as cause:
        raise BadInput(f"an atom lies outside the surface: {advice}") from cause
