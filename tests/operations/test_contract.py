"""Real requests and replies against api/openapi.json, and the deployment files against their tools."""

import json
import re
import subprocess

import jsonschema
import numpy as np
import pytest

from harness import BUILD, NPY, ROOT, clean_environment, wait_until
from problems import benzene, charges, cube, field, fractional, molecule, pcm, shape, sphere

SPECIFICATION = json.loads((ROOT / "api/openapi.json").read_text())


def validate(value, schema):
    jsonschema.Draft202012Validator({**schema, "components": SPECIFICATION["components"]}).validate(value)


def resolved(node):
    return SPECIFICATION["components"]["responses"][node["$ref"].split("/")[-1]] if "$ref" in node else node


def test_every_route_matches_the_specification(fresh):
    covered = set()

    def check(method, pattern, body=None, headers={}, **parts):
        operation = SPECIFICATION["paths"][pattern][method]
        reply = fresh.request(method.upper(), pattern.format(**parts), body, **headers)
        described = resolved(operation["responses"][str(reply.status)])
        if isinstance(body, dict) and reply.status < 300:
            sent = json.loads(json.dumps(body, default=lambda a: a.tolist()))
            plain = {k: v for k, v in sent.items() if v is not None}
            validate(plain, operation["requestBody"]["content"]["application/json"]["schema"])
        if reply.body:
            media_type = reply.headers["Content-Type"].split(";")[0]
            schema = described["content"][media_type]["schema"]
            if "json" in media_type:
                validate(reply.json, schema)
        if reply.status < 300:
            covered.add((method, pattern))
        return reply

    one = "/v1/operators/{id}"
    for request, calls in [
        (pcm(cube(refine=1), solvent="water"), [("solve", charges([[0.5, 0.5, 0.01]], [1])), ("solve", {}),
                                                ("solve", {"potential": np.ones((2, 144))}), ("solve", np.ones(144)),
                                                ("potential", {"charges": np.ones(144), "positions": [[9, 9, 9]]}),
                                                ("potential", {"charges": np.ones(144), "positions": {
                                                    "type": "grid", "shape": [2, 1, 2], "origin": 9}})]),
        (pcm(benzene(probe=1, reference=benzene()["positions"]), method="cosmo", point_area=0.3),
         [("sample", {}), ("solve", charges([[0, 0, 0]], [1])), ("gradient", charges([[1.4, 0, 0]], [[1], [2]])),
          ("cosmo", {**charges([[1.4, 0, 0]], [1]), "elements": [6] * 12})]),
        (fractional(shape("square", 32), dt=1), [("solve", {"source": "x", "steps": 2, "save_every": 1})]),
        (field(shape("disc", 54), "linear", length=[1, 2]),
         [("sample", {"count": 2, "mean": 1}), ("sample", {"count": 1e9}),
          ("krige", {"condition": {"indices": [1, 2], "values": [0, 1], "trend": "known"}}),
          ("krige", {"condition": {"indices": [1, 2, 5], "values": [0, 1, 0], "trend": "constant"}, "variance": False,
                     "cross_validation": True})]),
        (field(np.arange(30.0), kernel="gaussian", length=99),
         [("solve", {"rhs": np.ones(30)}), ("apply", {"values": np.ones(30)}), ("modes", {"count": 2})]),
    ]:
        check("post", "/v1/operators", request, {"Prefer": "respond-async"})
        made = check("post", "/v1/operators", request).json["id"]
        for route in "", "/mesh", "/points":
            check("get", one + route, id=made)
        check("get", one + "/points", None, {"Accept": NPY}, id=made)
        check("get", one + "/matrices/{name}", id=made, name="L")
        for route, body in calls:
            check("post", f"{one}/{route}", body, id=made)
    check("post", "/v1/fit", {"positions": np.arange(30.0), "values": np.sin(np.arange(30.0)), "fixed": ["length"]})
    ions = [{"geometry": molecule([[x, 0, 0]], [2]), **charges([[x, 0, 0]], [1])} for x in (0, 9)]
    check("post", "/v1/bind", {"partners": ions, "tolerance": 0.1, "accuracy": "normal"})
    failing = fresh.begin(pcm(molecule([[0, 0, 0], [1e6, 0, 0]], [1, 1])))
    wait_until(lambda: check("get", one, id=failing.id).json["state"] == "failed")
    assert [check("post", "/v1/operators", body).status for body in (sphere(20), "{", {})] == [201, 400, 422]
    assert [check("delete", one, id=made).status for _ in range(2)] == [204, 404]
    for path in "/v1/operators", "/v1/solvents", "/v1/status", "/healthz", "/readyz", "/metrics":
        check("get", path)
    assert check("get", "/openapi.json").json == SPECIFICATION
    routes = re.findall(r'\{"([A-Z]+)", "(/[^"]*)"', (ROOT / "server/http/routes.c").read_text())
    assert covered == {(method.lower(), path) for method, path in routes}
    assert covered == {(m, path) for path, item in SPECIFICATION["paths"].items() for m in item if m != "parameters"}


@pytest.mark.external
def test_metrics_pass_promtool(fresh):
    fresh.create(sphere(80))
    fresh.get("/nothing")
    text = fresh.get("/metrics").body
    assert b'wavecut_requests_total{method="POST",route="/v1/operators",status="201"} 1\n' in text
    subprocess.run(["promtool", "check", "metrics"], input=text, check=True)


def test_slurm_tasks_split_one_run(cli, tmp_path):
    for task in 0, 1:
        subprocess.run([ROOT / "deploy/slurm-samples.sh", "--elements", "100"], check=True, cwd=tmp_path,
                       capture_output=True,
                       env=clean_environment(PATH=BUILD, SLURM_ARRAY_TASK_ID=task, SAMPLES_PER_TASK=3))
    whole = json.loads(cli("field", "--elements", 100, "--seed", 1, "--count", 6, "--json").out)["values"]
    assert np.vstack([np.load(tmp_path / f"samples-{task}.npy") for task in (0, 1)]).tolist() == whole
