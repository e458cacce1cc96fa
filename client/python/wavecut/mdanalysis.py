"""Solvation and binding energies along a trajectory, as MDAnalysis's analysis classes. Energies are in hartree."""

from __future__ import annotations

from typing import Any, Callable, Mapping

import numpy as np
from MDAnalysis.analysis.backends import BackendBase
from MDAnalysis.analysis.base import AnalysisBase, ResultsGroup
from MDAnalysis.guesser import DefaultGuesser
from MDAnalysis.lib.distances import capped_distance, minimize_vectors

from .binding import bind
from .client import Client
from .errors import BadInput
from .geometry import Geometry, molecule
from .operators import Array

__all__ = ["binding", "solvation"]


def _spheres(group: Any) -> dict[str, Any]:
    """The topology's radii, or else Bondi's unscaled, as in force fields. A site without mass gets no sphere."""
    if not len(group) or not hasattr(group, "charges"):
        raise BadInput("the group has no atoms with charges; load a topology that has them, such as PSF, prmtop or TPR")
    if hasattr(group, "radii"):
        return {"radii": group.radii}
    named = hasattr(group, "elements") and all(group.elements[group.masses > 0])
    elements = group.elements if named else DefaultGuesser(None).guess_types(atom_types=group.names)
    return {"elements": [name if mass > 0 else 0 for name, mass in zip(elements, group.masses)], "radii_scale": 1}


def _box(group: Any) -> Any:
    """A PDB file without a cell has one of 1 angstrom."""
    return group.dimensions if group.dimensions is not None and min(group.dimensions[:3]) > 1 else None


def _joined(placed: Array, more: Array, box: Any) -> Array:
    """The periodic image of `more` that comes nearest to `placed`."""
    pairs, distances = capped_distance(placed, more, 6, box=box)
    if len(pairs):
        offset = more[pairs[distances.argmin(), 1]] - placed[pairs[distances.argmin(), 0]]
    else:
        offset = more.mean(axis=0) - placed.mean(axis=0)
    return np.asarray(more + minimize_vectors(offset[None], box) - offset)


def _whole(group: Any) -> Array:
    """A periodic box splits molecules, and scatters chains. Each atom is taken at its image nearest to the atom before,
    within a molecule if bonds tell them."""
    positions, box = np.array(group.positions, dtype=float), _box(group)
    if box is None:
        return positions
    labels = group.fragindices if hasattr(group, "bonds") and len(group.bonds) else group.segindices
    placed = np.zeros(len(group), dtype=bool)
    for own in (labels == label for label in np.unique(labels)):
        steps = minimize_vectors(np.diff(positions[own], axis=0, prepend=positions[own][:1]), box)
        positions[own] = positions[own][0] + np.cumsum(steps, axis=0)
        positions[own] = _joined(positions[placed], positions[own], box) if placed.any() else positions[own]
        placed |= own
    return positions


class _OnCluster(BackendBase):  # type: ignore[misc]
    def __init__(self, cluster: Any) -> None:
        super().__init__(sum(cluster.nthreads().values()))
        self._cluster = cluster

    def apply(self, function: Callable[..., Any], parts: list[Any]) -> list[Any]:
        return list(self._cluster.gather(self._cluster.map(function, parts, pure=False)))


class _Series(AnalysisBase):  # type: ignore[misc]
    """`results` has `energies` for the frames, their `mean` and `standard_deviation`, and the PARTS of each."""

    PARTS: tuple[str, ...] = ()
    _analysis_algorithm_is_parallelizable = True

    def __init__(self, groups: list[Any], client: Client, cavity: Mapping[str, Any] | None, verbose: bool,
                 more: dict[str, Any]) -> None:
        super().__init__(groups[0].universe.trajectory, verbose=verbose)
        if any(group.universe is not groups[0].universe for group in groups):
            raise BadInput("both groups must be of one universe; join them with MDAnalysis.Merge")
        self._groups, self._client = groups, client
        self._more: dict[str, Any] = {"nonlinear": True, **more}
        self._cavities = [{**_spheres(group), **(cavity or {})} for group in groups]

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        return "serial", "multiprocessing", "dask"

    def run(self, *arguments: Any, backend: Any = None, **keywords: Any) -> Any:
        """`backend` may also be a client of dask.distributed."""
        if hasattr(backend, "nthreads"):
            backend, keywords = _OnCluster(backend), {**keywords, "unsupported_backend": True}
        self.results.clear()  # of an earlier run, which the workers would send back
        return super().run(*arguments, backend=backend, **keywords)

    def _geometry(self, index: int, positions: Array) -> Geometry:
        return molecule(positions, units="angstrom", **self._cavities[index])

    def _prepare(self) -> None:
        self.results.update({name: np.zeros(self.n_frames) for name in ("energies", *self.PARTS)})

    def _keep(self, energy: float, parts: Any) -> None:
        self.results.energies[self._frame_index] = energy
        for name in self.PARTS:
            self.results[name][self._frame_index] = getattr(parts, name) or 0

    def _get_aggregator(self) -> Any:
        return ResultsGroup(dict.fromkeys(("energies", *self.PARTS), ResultsGroup.ndarray_hstack))

    def _conclude(self) -> None:
        energies = self.results.energies
        self.results.update(mean=energies.mean(), standard_deviation=energies.std(ddof=int(len(energies) > 1)))


class solvation(_Series):
    """`cavity` holds molecule fields. More keywords are as for Client.pcm, and `nonlinear` (true)."""

    PARTS = ("salt_energy",)

    def __init__(self, group: Any, client: Client, *, cavity: Mapping[str, Any] | None = None, verbose: bool = False,
                 **more: Any) -> None:
        super().__init__([group], client, cavity, verbose, more)

    def _single_frame(self) -> None:
        positions, more = _whole(self._groups[0]), dict(self._more)
        nonlinear = more.pop("nonlinear")
        operator = self._client.pcm(self._geometry(0, positions), **more)
        result = operator.solve_point_charges(positions, self._groups[0].charges, nonlinear=nonlinear)
        self._keep(result.energy, result)
        if not operator.cached:  # no frame comes again
            operator.delete()


class binding(_Series):
    """Of two groups in one universe. More keywords are as for wavecut.bind."""

    PARTS = "solvation", "coulomb", "nonpolar", "salt_energy"

    def __init__(self, first: Any, second: Any, client: Client, *, cavity: Mapping[str, Any] | None = None,
                 verbose: bool = False, **more: Any) -> None:
        super().__init__([first, second], client, cavity, verbose, more)

    def _single_frame(self) -> None:
        (first, second), box = self._groups, _box(self._groups[0])
        placed, other = _whole(first), _whole(second)
        other = other if box is None else _joined(placed, other, box)
        result = bind(self._client, (self._geometry(0, placed), first.charges),
                      (self._geometry(1, other), second.charges), keep=False, **self._more)
        self._keep(result.binding_energy, result)
