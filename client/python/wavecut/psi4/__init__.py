"""Runs Psi4's own SCF in a wavecut reaction field. Psi4's driver has no hook for a solvent of one's own, so some of its
functions are replaced for as long as a `with` block lasts."""

from __future__ import annotations

import contextlib
from typing import Any, Iterator, Mapping

import numpy as np

from ..cavity import MovingCavity
from ..client import Client
from ..errors import BadInput
from ..geometry import Geometry, molecule
from ..scf import ReactionField
from . import driver
from .molecules import check_cavity, elements_of, fixed_in_bohr
from .solvation import Solvation

__all__ = ["cavity_of", "fixed_in_bohr", "in_solvent", "solvated"]


def cavity_of(solute: Any, **more: Any) -> Geometry:
    """In bohr, as are probe, element_area and radii among the keywords. Ghost atoms get no sphere."""
    return molecule(np.array(solute.geometry()), units="bohr", elements=elements_of(solute), **more)


@contextlib.contextmanager
def in_solvent(client: Client, *, cavity: Mapping[str, Any] | None = None, point_area: float | None = 0.25,
               memory: float | None = None, optical_epsilon: float | None = None,
               **more: Any) -> Iterator[MovingCavity]:
    """Within it, whatever Psi4 computes includes the solvent, or raises Unsupported.

    `cavity` holds molecule fields, and is in angstrom like `point_area`. `environment` is as for MovingCavity.
    More keywords go to Client.pcm, such as solvent="water". Excited states respond at the solvent's optical constant,
    or at `optical_epsilon`. Integrals at the points are kept in up to `memory` bytes: by default, Psi4's own setting.
    """
    moving = MovingCavity(client, cavity, point_area=point_area, **more)

    def field_for(solute: Any) -> ReactionField:
        stays = solute.com_fixed() and solute.orientation_fixed() and solute.irrep_labels() == ["A"]
        if moving.environment and not stays:
            raise BadInput("Psi4 would move the molecule out of its environment; give it no_com, no_reorient and "
                           "symmetry c1")
        return moving.move_to(np.array(solute.geometry()), elements_of(solute))

    def add_optical(solute: Any, field: ReactionField) -> None:
        field_for(solute)
        field.optical = moving.with_optical(optical_epsilon).optical

    with driver.coupled("in_solvent", Solvation(field_for, add_optical, memory)):
        yield moving


@contextlib.contextmanager
def solvated(field: ReactionField) -> Iterator[None]:
    """The same in a cavity that stays where it is, and so without derivatives. Excited states need `field.optical`."""

    def field_for(solute: Any) -> ReactionField:
        check_cavity(field, solute)
        return field

    solvation = Solvation(field_for)
    with driver.coupled("solvated", solvation) as replace:
        driver.refuse_other_geometries(replace, solvation.version)
        yield
