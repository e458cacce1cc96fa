"""The energy of two rigid molecules together, less that of each alone."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, Tuple

from numpy.typing import ArrayLike

from .client import Client
from .geometry import Geometry

KCAL_PER_HARTREE = 627.509474
Partner = Tuple[Geometry, ArrayLike]


@dataclasses.dataclass(frozen=True)
class Binding:
    """In hartree, but for `buried_area` in square angstrom. `binding_energy` is the sum of the next three."""

    binding_energy: float
    solvation: float
    coulomb: float
    nonpolar: float
    buried_area: float
    energy_error: float | None = None
    salt_energy: float = 0  # the ions' part of `solvation`
    charge_energies: list[list[float]] | None = None  # with details=True: for each partner, its atoms' shares


def bind(client: Client, first: Partner, second: Partner, *, surface_tension: float = 0, tolerance: float | None = None,
         accuracy: str | None = None, **more: Any) -> Binding:
    """Each partner is a molecule in its bound position, and its atoms' charges. `surface_tension` is in kcal/mol per
    square angstrom. A relative `tolerance` refines the meshes, and extrapolates.
    More keywords are as for Client.pcm, and `nonlinear` (true), `details` and `keep`."""
    partners = [{"geometry": geometry, "point_charges": {"positions": geometry.get("positions"), "values": charges}}
                for geometry, charges in (first, second)]
    more = {**more, "epsilon": "inf"} if more.get("epsilon") == math.inf else more
    reply = client._post("/v1/bind", {"partners": partners, "surface_tension": surface_tension,
                                      "tolerance": tolerance or None, "accuracy": accuracy, **more})
    return Binding(**{field.name: reply[field.name] for field in dataclasses.fields(Binding) if field.name in reply})
