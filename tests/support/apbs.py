"""Solvation energies from Debian's finite-difference solver APBS."""

import re
import subprocess

import numpy as np

from problems import WATER, write_pqr

CALCULATION = """elec name {name}
  mg-manual dime {nodes} grid {spacing} {spacing} {spacing} gcent mol 1 mol 1 {equation} bcfl {boundary} {ions}
  pdie {inside} sdie {outside} chgm spl0 srfm smol srad {probe} swin 0.3 sdens 10 temp 298.15
  calcenergy total calcforce no {write}
end
"""


def apbs_energy(folder, positions, values, radii, spacing, probe=1.4, inside=1, strength=0, margin=5, write="",
                ion_radius=0, equation="lpbe"):
    """In kcal/mol. `write` is a command for the calculation in the solvent."""
    write_pqr(folder / "apbs.pqr", positions, values, radii)
    sides = np.ptp(positions, axis=0) + 2 * (radii.max() + margin)
    shared = {"nodes": " ".join(str(16 * int(np.ceil(side / spacing / 16)) + 1) for side in sides),
              "spacing": spacing, "inside": inside, "probe": probe, "boundary": "mdh", "equation": equation}
    ions = "".join(f"ion charge {sign} conc {strength} radius {ion_radius} " for sign in (1, -1)
                   if strength or ion_radius)  # their radius also changes how the surface is sampled
    (folder / "apbs.in").write_text(
        "read mol pqr apbs.pqr end\n" + CALCULATION.format(name="wet", outside=WATER, ions=ions, write=write, **shared)
        + CALCULATION.format(name="dry", outside=inside, ions="", write="", **shared)
        + "print elecEnergy wet - dry end\nquit\n")
    text = subprocess.run(["apbs", "apbs.in"], cwd=folder, capture_output=True, text=True, check=True).stdout
    return float(re.search(r"Global net ELEC energy = (\S+)", text)[1]) / 4.184
