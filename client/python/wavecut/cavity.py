"""A cavity that follows a molecule through an optimisation or a scan."""

from __future__ import annotations

import contextlib
import copy
import os
import warnings
from typing import Any, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .client import Client
from .errors import BadInput, WavecutError, WavecutWarning
from .geometry import molecule
from .operators import Array, Pcm, warn
from .scf import ANGSTROM_PER_BOHR, ReactionField

# A new reference makes the gradient jump by about 2e-5 hartree per bohr. So it is taken early, during a long step that
# hides the jump, and during the short steps of a converging optimiser or of finite differences only when it must be.
EARLY_DISTORTION = 0.3
LONG_STEP = 0.02  # angstrom, in any distance between an atom and the anchors
# In angstrom, for the displacements of all atoms together. Steps of dynamics and of scans resolve it, and the force
# that it adds is no more than the mesh's own error.
BRIDGE_LENGTH = 0.4


def displacements(positions: Array, start: Array) -> Array:
    """What no rigid motion accounts for."""
    now, before = positions - positions.mean(axis=0), start - start.mean(axis=0)
    left, _, right = np.linalg.svd(before.T @ now)
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return np.asarray(now - before @ left @ right)


def bridge(positions: Array, start: Array, jump: float) -> tuple[float, Array]:
    """The energy's jump between two meshes, which fades as the atoms leave `start`, and its gradient per bohr."""
    moved = displacements(positions, start) / BRIDGE_LENGTH
    left = max(0.0, 1 - float((moved**2).sum()))
    return jump * left**2, -4 * jump * left * moved * ANGSTROM_PER_BOHR / BRIDGE_LENGTH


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
    fields in angstrom, such as probe or radii; more keywords go to Client.pcm. `preset` may be given in either."""

    def __init__(self, client: Client, cavity: Mapping[str, Any] | None = None, **more: Any) -> None:
        self._client, self._cavity, self._more = client, _checked(cavity), more
        self._elements: list[str | int] = []
        self._positions: Array = np.zeros((0, 3))
        self._reference = self._positions
        self._operators: list[Pcm] = []
        self._optical: dict[float | None, Pcm] = {}
        self._jumps: list[tuple[Array, float]] = []  # that have not faded yet: where they were, and their sizes
        self.field: ReactionField | None = None
        self.renewals, self._is_pinned = 0, False

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that it was made with."""
        return {"cavity": dict(self._cavity), **self._more}

    def copy(self) -> MovingCavity:
        """At the same place, but free to move on its own."""
        other = copy.copy(self)
        other.field, other._operators, other._optical = copy.copy(self.field), [], dict(self._optical)
        return other

    def pinned(self) -> MovingCavity:
        """A copy whose mesh is made at the present positions and never anew, as finite differences need."""
        self._current()
        other = self.copy()
        other._reference, other._is_pinned, other.field, other._jumps = self._positions, True, None, []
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
        geometry = molecule(positions, units="angstrom", elements=self._elements, reference=reference, **fields)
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

    def _follow(self, positions: Array, last: ReactionField) -> Pcm:
        """On the present mesh, or else on a new one. The last solute is then solved on both, for their difference."""
        operator = self._carried(positions, self._reference)
        long_step = np.abs(shape_of(positions) - shape_of(self._positions)).max() > LONG_STEP
        if operator and operator.descriptor["distortion"] <= (EARLY_DISTORTION if long_step else 1):
            warn(operator.descriptor["warnings"])
            return operator
        operator = self._create(positions, positions)
        self._reference, self.renewals = positions, self.renewals + 1
        if last.solute and bridge(positions, self._positions, 1)[0]:
            if back := self._carried(self._positions, positions):
                old, new = (op.solve(last.solute(op.points / ANGSTROM_PER_BOHR)).energy for op in (last.static, back))
                self._jumps = [*self._jumps, (self._positions, old - new)]
        return operator

    def move_to(self, positions: ArrayLike, elements: Sequence[str | int], units: str = "bohr") -> ReactionField:
        """The reaction field at these positions. A ghost atom has the element 0."""
        if units not in ("bohr", "angstrom"):
            raise BadInput(f"units must be bohr or angstrom, not {units!r}")
        now = np.array(positions, dtype=float) * (ANGSTROM_PER_BOHR if units == "bohr" else 1)
        last = self.field if list(elements) == self._elements else None
        if last and np.array_equal(now, self._positions):
            return last
        self._elements, self.field = list(elements), None
        if not (last or self._is_pinned):
            self._reference, self._jumps = now, []
        operator = self._follow(now, last) if last and not self._is_pinned else self._create(now, self._reference)
        for old in self._operators:  # no step comes back; what another client built is not ours to remove
            with contextlib.suppress(WavecutError):
                if not old.cached and old.id != operator.id:
                    old.delete()
        self._positions, self._operators, self._optical = now, [operator], {}
        self._jumps = [jump for jump in self._jumps if bridge(now, *jump)[0]]
        bridges = [bridge(now, *jump) for jump in self._jumps]
        self.field = ReactionField(operator)
        self.field.bridge = sum(energy for energy, _ in bridges), sum(gradient for _, gradient in bridges)
        return self.field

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
            descriptors = field.static.descriptor["parameters"].get("smd_descriptors")  # they set SMD's radii
            changes = by_name if epsilon is None else dict(solvent=None, epsilon=epsilon, smd_descriptors=descriptors)
            self._optical[epsilon] = self._create(self._positions, self._reference, **changes)
            self._operators.append(self._optical[epsilon])
        field.optical = self._optical[epsilon]
        return field

    def write_cosmo(self, path: str | os.PathLike[str], total_energy: float | None = None) -> None:
        """Of the last calculation; see Pcm.write_cosmo."""
        self._current().write_cosmo(path, total_energy)
