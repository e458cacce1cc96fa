"""The Python client of the wavecut daemon."""

from .cavity import MovingCavity
from .client import Client
from .errors import BadInput, Busy, NotFound, TimedOut, Unauthorized, Unreachable, WavecutError, WavecutWarning
from .geometry import grid, mesh, molecule, points, shape
from .operators import Field, Fractional, Kriging, Operator, Pcm, PcmGradient, PcmResult, Run
from .scf import ReactionField

KCAL_PER_HARTREE = 627.509474

__all__ = [
    "BadInput", "Busy", "Client", "Field", "Fractional", "KCAL_PER_HARTREE", "Kriging", "MovingCavity", "NotFound",
    "Operator", "Pcm", "PcmGradient", "PcmResult", "ReactionField", "Run", "TimedOut", "Unauthorized", "Unreachable",
    "WavecutError", "WavecutWarning", "grid", "mesh", "molecule", "points", "shape",
]
