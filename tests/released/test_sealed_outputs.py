"""Outputs with a seal keep opening, and keep counting as our own. Never edit these files."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import dhwproof
from dhwproof.claims import Ledger

STORED = Path(__file__).parent / "sealed-outputs"
TABLES = ["result.csv", "result.tsv", "result.csv.gz", "result.npz"]


def test_a_sealed_problem_keeps_its_meaning_and_may_be_replaced(tmp_path):
    copy = shutil.copy(STORED / "pair.toml", tmp_path)
    problem = dhwproof.load_problem(copy)
    diffracted = dhwproof.solve(problem).intensities[:, 1]
    assert diffracted == pytest.approx(np.array([0.5, 1]) / (1 + 0.75**2))
    dhwproof.save_problem(problem.replace(thickness=1), copy)
    assert dhwproof.load_problem(copy).thickness == (1,)


@pytest.mark.parametrize("name", TABLES)
def test_a_sealed_table_opens_whole_and_may_be_replaced(name, tmp_path):
    problem, copy = (
        dhwproof.load_problem(STORED / "pair.toml"),
        shutil.copy(STORED / name, tmp_path),
    )
    diagnosis = dhwproof.check(problem, copy)
    assert (diagnosis.verdict, diagnosis.rows) == ("agrees", 4)
    dhwproof.save_result(dhwproof.solve(problem.replace(thickness=12)), copy)
    assert dhwproof.check(problem, copy).rows == 2


def test_a_ledger_with_wording_and_notation_opens_whole():
    text = (STORED / "ledger.json").read_text(encoding="utf-8")
    stored, reopened = (json.loads(each) for each in (text, Ledger.from_json(text).to_json()))
    assert reopened["notation"] == stored["notation"]
    assert {key: reopened["claims"][0][key] for key in stored["claims"][0]} == stored["claims"][0]
