"""Prints the benchmark tables as Markdown, and draws scaling.png in the build folder."""

import argparse

import matplotlib.figure

import crowding
import earlier
import elements
import fills
import limits
import paper
import peers
import proteins
import rasters
import scf
import service
import small
import surveys
from harness import BUILD

SECTIONS = {section.__name__: section for section in (
    paper.solvation, paper.heat, paper.steady, paper.fields, peers.peers, limits.limits, fills.growth,
    fills.field_kinds, fills.many_charges, service.service, service.reading, crowding.crowding,
    scf.hosts, scf.published, scf.hessians, scf.gradients, rasters.grids, rasters.kriging, scf.pockets,
    proteins.proteins, proteins.salt, proteins.binding, proteins.sites, earlier.earlier,
    surveys.surveys, surveys.whole_job, surveys.modes,
    elements.linear_costs, elements.time_to_accuracy, small.small_steps, small.beside_ddx, small.dynamics)}


def plot(curves):
    figure = matplotlib.figure.Figure(figsize=(10, 5.4), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for name, points in curves.items():
        style = "o-" if ":" not in name or "wavecut" in name else "s--"
        panels[int(":" in name)].loglog(*zip(*points), style, label=name)
    for panel, title in zip(panels, ("The paper's problems, all cores", "Peers, one core")):
        panel.loglog([1e4, 1e6], [0.1, 10], ":", color="grey", label="linear")
        panel.set(title=title, xlabel="unknowns")
        panel.grid(alpha=0.3)
        panel.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
    panels[0].set_ylabel("build, seconds")
    figure.savefig(BUILD / "scaling.png", dpi=90)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="every size that the paper has")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    options, curves = parser.parse_args(), {}
    for name in options.only:
        SECTIONS[name](options.full, curves)
    plot(curves)


if __name__ == "__main__":
    main()
