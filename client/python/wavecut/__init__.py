"""The Python client of the wavecut daemon. The adapters `psi4`, `pyscf`, `ase` and `mdanalysis` load when named."""

import importlib
from typing import Any

from .binding import KCAL_PER_HARTREE, Binding, bind
from .cavity import MovingCavity
from .client import Client, Fit
from .coupling import Coupling
from .errors import (BadInput, Busy, NotFound, TimedOut, Unauthorized, Unreachable, Unsupported, WavecutError,
                     WavecutWarning)
from .geometry import grid, mesh, molecule, points, shape
from .operators import Field, Fractional, Kriging, Modes, Operator, Pcm, PcmGradient, PcmResult, Run
from .scf import ReactionField

__all__ = [
    "BadInput", "Binding", "Busy", "Client", "Coupling", "Field", "Fit", "Fractional", "KCAL_PER_HARTREE", "Kriging",
    "Modes", "MovingCavity", "NotFound", "Operator", "Pcm", "PcmGradient", "PcmResult", "ReactionField", "Run",
    "TimedOut",
    "Unauthorized", "Unreachable", "Unsupported", "WavecutError", "WavecutWarning", "bind", "grid", "mesh",
    "molecule", "points", "shape",
]


def __getattr__(name: str) -> Any:
    if name not in ("ase", "mdanalysis", "psi4", "pyscf"):
        raise AttributeError(f"module 'wavecut' has no attribute {name!r}")
    return importlib.import_module("." + name, __name__)
