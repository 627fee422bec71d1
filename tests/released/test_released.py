"""What has been released keeps working. The files here are never edited, only added to."""

import json
from pathlib import Path

import numpy as np
import pytest
import typer

import dhwproof
from dhwproof.claims import Ledger
from dhwproof.claims.collection import load_collection
from dhwproof.cli import app
from dhwproof.validate.causes import CAUSES

HERE = Path(__file__).parent
STORED = HERE / "format-1"


def current_names():
    commands = typer.main.get_command(app).commands
    return {
        "python": sorted(dhwproof.__all__),
        "flags": sorted(
            f"{name} {flag}"
            for name, command in commands.items()
            for parameter in command.params
            for flag in parameter.opts
            if flag.startswith("-")
        ),
        "causes": sorted(CAUSES),
        "claims": sorted(load_collection(("paper_checks",)).claims),
    }


@pytest.mark.parametrize("path", sorted(HERE.glob("names-*.json")), ids=lambda path: path.stem)
def test_no_released_name_is_gone(path):
    current = current_names()
    for kind, names in json.loads(path.read_text()).items():
        assert set(names) - set(current[kind]) == set()


@pytest.mark.parametrize("name", ["by-hand.toml", "written.json"])
def test_stored_problems_and_results_keep_their_meaning(name):
    problem = dhwproof.load_problem(STORED / name)
    beating = [[1 / 2, 1 / 2], [1 / 4, 3 / 4]]  # a quarter and a third of the extinction length
    assert dhwproof.solve(problem).intensities == pytest.approx(np.array(beating))
    assert len(problem.layers) == 2
    assert dhwproof.check(problem, STORED / "result.csv").verdict == "agrees"


def test_stored_fields_and_scenes_open():
    assert isinstance(
        dhwproof.load_problem(STORED / "field.toml").displacement, dhwproof.Dislocation
    )
    assert len(dhwproof.load_scene(STORED / "scene.toml").conditions) == 2


def test_a_stored_ledger_opens_whole():
    text = (STORED / "ledger.json").read_text()
    (stored,), (reopened,) = (
        json.loads(each)["claims"] for each in (text, Ledger.from_json(text).to_json())
    )
    assert {key: reopened[key] for key in stored} == stored
