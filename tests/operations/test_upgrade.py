"""Stores of each format version, with the answers that they gave when they were written."""

import json
import pathlib
import shutil

import pytest

from harness import Daemon, Operator
from problems import relative


@pytest.fixture(params=[1, 2, 3, "0.3.0", 4])
def store(request, tmp_path):
    return shutil.copytree(pathlib.Path(__file__).parent / f"store-{request.param}", tmp_path / "store")


def test_store_opens_whole(store):
    expected = json.loads((store / "answers.json").read_text())
    with Daemon(store) as daemon:
        listed = daemon.get("/v1/operators").json["operators"]
        assert sorted(d["id"] for d in listed) == sorted(expected)
        for operator in (Operator(daemon, descriptor) for descriptor in listed):
            case = expected[operator.id]
            assert relative(operator.arrays(case["route"], case["body"])[case["array"]], case["answer"]) < 1e-9
        assert daemon.status()["builds"] == 0


def test_a_field_that_fell_back_to_the_truncated_fill_opens(tmp_path):
    shutil.copytree(pathlib.Path(__file__).parent / "store-fallback", tmp_path / "store")
    with Daemon(tmp_path / "store") as daemon:
        (descriptor,) = daemon.get("/v1/operators").json["operators"]
        assert "budget" in descriptor["warnings"][0] and Operator(daemon, descriptor).sample().std() > 0.1
