"""The solvent in PySCF. Its objects get mixins, as with PySCF's own solvents; none of its classes is changed."""

from __future__ import annotations

from typing import Any, Mapping

import pyscf

from ..cavity import MovingCavity
from ..client import Client
from ..operators import warn
from .mean_field import attach
from .solvent import Wavecut
from .states import absorption, emission

__all__ = ["Wavecut", "absorption", "emission", "in_solvent"]

TRIED_VERSION = "2.14"


def in_solvent(mf: Any, client: Client, *, cavity: Mapping[str, Any] | None = None, point_area: float | None = 0.25,
               optical_epsilon: float | None = None, memory: float | None = None, **more: Any) -> Any:
    """A copy of the Hartree-Fock or DFT object `mf` in the solvent.

    `cavity` holds molecule fields, and is in angstrom like `point_area`. `environment` is as for MovingCavity.
    More keywords go to Client.pcm, such as solvent="water". Excited states respond at the solvent's optical constant,
    or at `optical_epsilon`. Integrals at the points are kept in up to `memory` bytes: by default, half of
    `mf.max_memory`.
    """
    if pyscf.__version__.split(".")[:2] != TRIED_VERSION.split("."):
        warn([f"the adapter was never run with PySCF {pyscf.__version__}, only with {TRIED_VERSION}; check a result"])
    moving = MovingCavity(client, cavity, point_area=point_area, **more)
    return attach(mf, Wavecut(mf.mol, moving, optical_epsilon, mf.max_memory * 5e5 if memory is None else memory))
