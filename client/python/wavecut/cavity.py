"""A cavity that follows a molecule through an optimisation or a scan."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import os
import warnings
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .bridge import LENGTH, Jump, difference, fading
from .client import Client
from .environment import Environment
from .errors import BadInput, WavecutError, WavecutWarning
from .geometry import molecule
from .operators import ANGSTROM_PER_BOHR, Array, Pcm, warn
from .scf import PointCharges, ReactionField

# A new reference makes the gradient jump by about 2e-5 hartree per bohr. So it is taken early, during a long step that
# hides the jump, and during the short steps of a converging optimiser or of finite differences only when it must be.
EARLY_DISTORTION = 0.3
LONG_STEP = 0.02  # angstrom, in any distance between an atom and the anchors


def shape_of(positions: Array) -> Array:
    """Distances that tell a change of shape from a rigid motion: each atom's from its neighbours in the list, and
    from a few anchors."""
    anchors = positions[::max(1, len(positions) // 8)]
    steps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    return np.append(steps, np.linalg.norm(positions[:, None] - anchors, axis=2))


def _checked(cavity: Mapping[str, Any] | None) -> dict[str, Any]:
    for name in set(cavity or {}) & {"type", "units", "positions", "elements", "reference"}:
        raise BadInput(f"cavity cannot hold {name}: that comes from the molecule, and lengths are in angstrom")
    return dict(cavity or {})


class MovingCavity:
    """Makes the operator for each geometry on a carried mesh, so that the energy is smooth. `cavity` holds molecule
    fields in angstrom, such as probe or radii; more keywords go to Client.pcm. `preset` may be given in either.
    `environment` is the positions, charges and radii of classical atoms in angstrom, or the name of a PQR file."""

    def __init__(self, client: Client, cavity: Mapping[str, Any] | None = None, *, environment: Any = None,
                 **more: Any) -> None:
        self._client, self._cavity, self._more = client, _checked(cavity), more
        self.environment = None if environment is None else Environment.of(environment)
        if self.environment and str(more.get("method")).lower().startswith("smd"):
            raise BadInput("SMD needs the element of each atom, and an environment has none; use the method iefpcm")
        self._elements: list[str | int] = []
        self._positions: Array = np.zeros((0, 3))
        self._reference = self._positions
        self._operators: list[Pcm] = []
        self._optical: dict[float | None, Pcm] = {}
        self.field: ReactionField | None = None
        self.renewals, self._is_pinned = 0, False

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that it was made with."""
        around = {"environment": dataclasses.astuple(self.environment)} if self.environment else {}
        return {"cavity": dict(self._cavity), **around, **self._more}

    def copy(self) -> MovingCavity:
        """At the same place, but free to move on its own."""
        other = copy.copy(self)
        other.field, other._operators, other._optical = copy.copy(self.field), [], dict(self._optical)
        return other

    def pinned(self) -> MovingCavity:
        """A copy whose mesh is made at the present positions and never anew, as finite differences need."""
        self._current()
        other = self.copy()
        other._reference, other._is_pinned, other.field = self._positions, True, None
        return other

    def changed(self, **changes: Any) -> MovingCavity:
        """A new one with some keywords replaced. `epsilon` and `solvent` replace each other."""
        kept = self.settings
        if changes.keys() & {"epsilon", "solvent"}:
            kept = {name: value for name, value in kept.items() if name not in ("epsilon", "solvent", "permittivity")}
        if "solvent" in changes:
            kept.pop("smd_descriptors", None)
        return MovingCavity(self._client, **{**kept, **changes})

    def _create(self, positions: Array, reference: Array, **changes: Any) -> Pcm:
        more = {**self._more, **changes}
        fields = {"preset": more.pop("preset"), **self._cavity} if "preset" in more else self._cavity
        elements = self._elements
        if around := self.environment:
            name = "radii" if "radii" in fields else "last_radii"
            fields = {"voids": "solvent", **fields, name: np.append(fields.get("radii", []), around.radii)}
            elements = elements + [0] * len(around.radii)
        geometry = molecule(positions, units="angstrom", elements=elements, reference=reference, **fields)
        return self._client.pcm(geometry, **more)

    def _carried(self, positions: Array, reference: Array) -> Pcm | None:
        """None if the mesh does not reach so far."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", WavecutWarning)
                self._operators.append(self._create(positions, reference))
        except BadInput as refusal:
            if refusal.pointer != "/geometry/reference":
                raise
            return None
        return self._operators[-1]

    def _follow(self, positions: Array, last: ReactionField) -> ReactionField:
        """On the present mesh, or else on a new one."""
        old = self._carried(positions, self._reference)
        long_step = np.abs(shape_of(positions) - shape_of(self._positions)).max() > LONG_STEP
        if old and old.descriptor["distortion"] <= (EARLY_DISTORTION if long_step else 1):
            warn(old.descriptor["warnings"])
            field = ReactionField(old)
        else:
            field = ReactionField(self._create(positions, positions))
            self._reference, self.renewals = positions, self.renewals + 1
        field.bridge = last.bridge.moved_to(positions)
        length = np.inf if self.environment else LENGTH  # a protein's jump is too large to fade unnoticed
        if field.static is not old and last.solute and fading(positions, self._positions, length)[0]:
            if back := self._carried(self._positions, positions):
                size = difference(last.solute, last.static, back)
                field.bridge.jumps.append(Jump(self._positions, size, (old, field.static) if old else None, length))
        return field

    def move_to(self, positions: ArrayLike, elements: Sequence[str | int], units: str = "bohr") -> ReactionField:
        """The reaction field at these positions. A ghost atom has the element 0."""
        if units not in ("bohr", "angstrom"):
            raise BadInput(f"units must be bohr or angstrom, not {units!r}")
        now = np.array(positions, dtype=float) * (ANGSTROM_PER_BOHR if units == "bohr" else 1)
        if self.environment:
            self.environment.check(now, elements)
            now = np.vstack([now, self.environment.positions])
        last = self.field if list(elements) == self._elements else None
        if last and np.array_equal(now, self._positions):
            return last
        self._elements, self.field = list(elements), None
        if not (last or self._is_pinned):
            self._reference = now
        if last and not self._is_pinned:
            field = self._follow(now, last)
        else:
            field = ReactionField(self._create(now, self._reference))
        if self.environment:
            field.environment = PointCharges(self.environment.positions / ANGSTROM_PER_BOHR, self.environment.charges)
        kept = [field.static, *(jump.at_end[0] for jump in field.bridge.jumps if jump.at_end)]
        for old in self._operators:  # no step comes back; what another client built is not ours to remove
            with contextlib.suppress(WavecutError):
                if not old.cached and all(old.id != operator.id for operator in kept):
                    old.delete()
        self._positions, self._operators, self._optical, self.field = now, kept, {}, field
        return field

    def _current(self) -> ReactionField:
        if self.field is None:
            raise BadInput("there is no cavity yet; run a calculation first")
        return self.field

    def with_optical(self, epsilon: float | None = None) -> ReactionField:
        """The present field with its optical operator: at this constant, or else at the named solvent's."""
        field = self._current()
        if epsilon is None and not self._more.get("solvent"):
            raise BadInput("a non-equilibrium response needs the optical constant: name a solvent, or give "
                           "optical_epsilon")
        if epsilon not in self._optical:
            by_name: dict[str, Any] = {"permittivity": "optical"}
            descriptors = field.static.descriptor["parameters"].get("smd_descriptors")
            descriptors = descriptors and {**descriptors, "beta": 0}  # alpha sets SMD's radii; water's own are refused
            changes = by_name if epsilon is None else dict(solvent=None, epsilon=epsilon, smd_descriptors=descriptors)
            self._optical[epsilon] = self._create(self._positions, self._reference, **changes)
            self._operators.append(self._optical[epsilon])
        field.optical = self._optical[epsilon]
        return field

    def write_cosmo(self, path: str | os.PathLike[str], total_energy: float | None = None) -> None:
        """Of the last calculation; see Pcm.write_cosmo."""
        self._current().write_cosmo(path, total_energy)
