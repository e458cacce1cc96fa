"""Running one measurement, and printing tables as Markdown."""

import json
import subprocess
import time

import numpy as np

from harness import BUILD
from problems import benzene_with, field, pcm

MIB = 2**20


def measure(kind, request, *arguments):
    done = subprocess.run([BUILD / "measure", kind, *map(str, arguments)], capture_output=True, text=True,
                          input=json.dumps(request, default=lambda a: a.tolist()))
    return json.loads(done.stdout) if done.stdout else {"failure": f"stopped with status {done.returncode}"}


def fastest(repeats, *measurements):
    """Takes them in turn, so that a slow spell of the machine hits all alike."""
    rounds = [[measure(*arguments) for arguments in measurements] for _ in range(repeats)]
    return [min(results, key=lambda result: result["total"]) for results in zip(*rounds)]


def timed(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def table(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    def text(cell):
        if isinstance(cell, int):
            return f"{cell:,}"
        if isinstance(cell, float):
            return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.1e}" if 0 < cell < 1e-3 else f"{cell:.3g}"
        return cell

    print("| " + " | ".join(map(text, cells)) + " |", flush=True)


def conductor(triangles, **more):
    return pcm(benzene_with(triangles), method="cpcm", **more)


def scattered(count, dimension=2, **covariance):
    return field(np.random.default_rng(1).random((count, dimension)), length=0.25, **covariance)


def filled(request, fill, **more):
    return {**request, "fill": fill, **more}
