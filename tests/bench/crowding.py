"""Short requests beside long ones, and beside a large store."""

import concurrent.futures
import contextlib
import json
import os
import pathlib
import tempfile

import numpy as np

from common import row, table, timed
from harness import NPY, Daemon, to_npy
from problems import benzene, fractional, pcm, shape, sphere


def solve_times(operator, count):
    body, connection = to_npy(np.ones(operator["points"])), operator.daemon.connect()

    def solve():
        connection.request("POST", operator.path + "/solve", body, {"Content-Type": NPY, "Accept": NPY})
        connection.getresponse().read()

    return 1e3 * np.array([timed(solve)[0] for _ in range(count)])


def crowding(full, curves):
    table("A crowded daemon", "measure", "figure")
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon, contextlib.ExitStack() as stack:
        quick, heat = daemon.create(pcm(benzene())), daemon.create(fractional(shape("disc", 20000), dt=0.01))
        alone = np.median(solve_times(quick, 200))
        for _ in range(16):
            connection = stack.enter_context(contextlib.closing(daemon.connect()))
            connection.request("POST", heat.path + "/solve", json.dumps({"steps": 1000000, "initial": 1}))
        beside = solve_times(quick, 600)[300:]
        row("Benzene's solve beside 16 long heat runs, over its time alone: mean", beside.mean() / alone)
        row("The same, 95th percentile", np.percentile(beside, 95) / alone)
    with tempfile.TemporaryDirectory() as store, Daemon(store) as daemon:
        first = pathlib.Path(store, daemon.create(sphere(80)).id + ".wavecut")
        for number in range(30000):
            os.link(first, first.with_stem(f"{number:040x}"))
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            scans = pool.submit(lambda: (daemon.create(sphere(180)), daemon.status(), daemon.get("/v1/operators")))
            waits = []
            while not scans.done():
                waits.append(timed(lambda: daemon.get("/healthz"))[0])
        row("/healthz during a build, a status and a list with 30,000 files, longest, ms", 1e3 * max(waits))
