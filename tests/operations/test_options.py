"""The parser, the command line and the Python client against api/openapi.json."""

import fractions
import inspect
import json
import re

import pytest

import wavecut
from harness import ROOT
from problems import field, fractional, pcm, shape, sphere

SCHEMAS = json.loads((ROOT / "api/openapi.json").read_text())["components"]["schemas"]
ATOM = {"type": "molecule", "units": "angstrom", "positions": [[0, 0, 0]], "elements": ["H"]}
# A request with as few fields as can be, and where in it the schema applies.
REQUESTS = {
    "PcmRequest": (sphere(20, ionic_strength=0.1), None),
    "FractionalRequest": (fractional(shape("square", 16), dt=1), None),
    "FieldRequest": (field(shape("square", 16)), None),
    "Covariance": (field(shape("square", 16)), "covariance"),
    "Molecule": (pcm(ATOM), "geometry"),
    "Mesh": (fractional({"type": "mesh", "vertices": [[0, 0], [1, 0], [0, 1]], "cells": [[0, 1, 2]]}), "geometry"),
    "Shape": (field(shape("square", None)), "geometry"),
    "PointCloud": (field({"type": "points", "points": [[0, 0]]}), "geometry"),
    "Grid": (field({"type": "grid", "shape": [2]}), "geometry"),
}
COMMANDS = {"pcm": ["PcmRequest", "Molecule", "Shape", "PcmSolve", "PcmGradient", "PcmCosmo"],
            "fractional": ["FractionalRequest", "Shape", "FractionalSolve"],
            "field": ["FieldRequest", "Covariance", "Shape", "PointCloud", "Grid", "Sample", "FieldSolve", "Krige"],
            "fit": ["FitRequest", "Covariance"]}
# They come from a file, or from an option of another name.
WITHOUT_FLAG = {"model", "geometry", "type", "units", "name", "positions", "radii", "last_radii", "elements", "points",
                "shape", "point_charges", "details", "outlying_charges", "cross_validation", "values"}


def members(name):
    def resolved(member):
        target = SCHEMAS
        for part in member.get("$ref", "").split("/")[3:]:
            target = target[part]
        return {**target, **member} if "$ref" in member else member
    return {key: resolved(member) for key, member in SCHEMAS[name]["properties"].items()}


@pytest.mark.parametrize("name", REQUESTS)
def test_the_parser(daemon, name):
    request, place = REQUESTS[name]

    def refusal(**fields):
        changed = {**request, place: {**request[place], **fields}} if place else {**request, **fields}
        return daemon.submit(changed).expect(422)

    def listed(problem):
        return set(problem["detail"].partition("use one of ")[2].split(", "))

    assert listed(refusal(zzzzzzzz=1)) == set(members(name))
    recorded = daemon.create(request)["parameters"]
    recorded, given = (recorded[place], request[place]) if place else (recorded, request)
    for key, member in members(name).items():
        if member.get("type") == "string" and "enum" in member and key not in ("permittivity", "exterior"):
            assert listed(problem := refusal(**{key: "zzzzzzzz"})) == set(member["enum"]) and problem["fields"] == [key]
        if "default" in member and given.get(key) is None and key != "permittivity":
            assert recorded[key] in (member["default"], [member["default"]]), key


@pytest.mark.parametrize("command", COMMANDS)
def test_the_command_line(cli, command):
    text = re.sub(r"\n {20,}", " ", cli(command, "--help").out)
    flags = {flag.replace("-", "_"): rest for flag, rest in re.findall(r"^  --([a-z-]+) (.*)", text, re.M)}
    for key, member in (item for name in COMMANDS[command] for item in members(name).items()):
        if key in WITHOUT_FLAG:
            continue
        if key == "transform":  # one flag serves samples, kriging and the fit
            assert set(flags[key].split()[0].split("|")) >= set(member["enum"])
        elif "enum" in member:
            assert flags[key].split()[0].split("|") == list(map(str, member["enum"])), key
        shown = re.search(r"\(([\w./]+)\)$", flags[key])
        if shown and "default" in member and key != "steps":  # the command runs the paper's 150
            value = shown[1] if isinstance(member["default"], str) else float(fractions.Fraction(shown[1]))
            assert value == member["default"], key


class Sent(Exception):
    pass


class Wire:
    def send(self, method, path, body, headers):
        raise Sent(json.loads(body))


def sent_by(function, key):
    """The geometry or the request that a function makes of a keyword that it does not name."""
    parameters = inspect.signature(function).parameters
    needed = {name: 1 for name, one in parameters.items() if one.default is one.empty and one.kind != one.VAR_KEYWORD}
    if "self" in needed:
        needed["self"] = object.__new__(getattr(wavecut, function.__qualname__.split(".")[0]))
        needed["self"].__dict__.update(_connection=Wire(), id="0")
    try:
        return function(**needed, **{key: "marker"})
    except Sent as request:
        return request.args[0]


@pytest.mark.parametrize("function, names", [
    (wavecut.Client.pcm, ["PcmRequest"]), (wavecut.Client.fractional, ["FractionalRequest"]),
    (wavecut.Client.field, ["FieldRequest", "Covariance"]), (wavecut.molecule, ["Molecule"]),
    (wavecut.shape, ["Shape"]),
    (wavecut.mesh, ["Mesh"]), (wavecut.Field.sample, ["Sample"]), (wavecut.Field.krige, ["Krige"]),
    (wavecut.Client.fit, ["FitRequest"])])
def test_python(function, names):
    parameters = inspect.signature(function).parameters
    for key, member in (item for name in names for item in members(name).items()):
        assert key in parameters or key in ("model", "type") or sent_by(function, key)[key] == "marker", key
        if key in parameters and "default" in member:
            assert parameters[key].default in (None, member["default"]), key


@pytest.mark.unsanitized
def test_status_and_exports_say_what_they_hold(daemon):
    operator = daemon.create(field(shape("square", 300), "linear"))
    assert b"nodal basis" in operator.get("matrices/G").body[:200]
    assert b"wavelet basis" in operator.get("matrices/C").body[:200]
    memory = daemon.status()["memory"]
    assert memory["used"] == memory["mapped"] >= operator["bytes"] and memory["private"] > 1e6
    assert b"\nwavecut_private_bytes " in daemon.get("/metrics").body


def test_the_command_line_names_its_flags_in_warnings(cli):
    assert "with --theta 0.3" in cli("fractional", "--elements", 50, "--theta", 0.3, "--steps", 1).err
