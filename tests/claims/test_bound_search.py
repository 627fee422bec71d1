import math

import pytest
from hypothesis import strategies as st

from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial, bound_holds


def search(measure, remeasure=None, **options):
    run = Run("bound/part", seed=1, **options)
    verdict = bound_holds(
        run,
        st.integers(0, 10**6),
        measure,
        remeasure=remeasure or measure,
        save=lambda case, path: path.write_text(str(case)),
    )
    return verdict, run


def test_a_true_bound_records_its_evidence():
    seen = set()

    def measure(n):
        seen.add(n // 100)
        return Trial((n // 100 + 1) / 2, n // 100 + 1, trivial=10**7, allowance=0)

    verdict, run = search(measure, effort=2)
    assert verdict
    assert len(seen) >= 400
    assert run.values == {"cases": len(seen), "informative_cases": len(seen), "tightness": 0.5}


def test_a_violation_is_shrunk_and_saved(tmp_path):
    verdict, _ = search(lambda n: Trial(n, 1234.5, 10**7, 0), counterexamples=tmp_path)
    assert not verdict
    assert (tmp_path / "bound--part-seed-1.toml").read_text() == "1235"


def test_a_growth_factor_near_one_does_not_count_as_tight():
    trial = Trial(
        error=math.exp(0.001), bound=math.exp(0.1), trivial=3, allowance=0
    ).in_logarithms()
    assert trial.error / trial.bound == pytest.approx(0.01)


def test_nan_is_a_violation():
    assert not search(lambda n: Trial(float("nan"), 1, 2, 0))[0]


def test_a_violation_that_higher_precision_does_not_confirm_is_not_reported_as_one():
    with pytest.raises(RuntimeError, match="exceeded its allowance"):
        search(lambda n: Trial(1.1, 1, 2, 0), remeasure=lambda n: Trial(0.9, 1, 2, 0))


@pytest.mark.parametrize(
    "trial",
    [
        lambda n: Trial(n, 2 * n + 2, 1, 0),
        lambda n: Trial(n / 1000, n + 1, 10**7, 0),
        lambda n: Trial(n, n + 1, 10**7, 1000),
        lambda n: Trial(0.5, 1, 2, 0),
    ],
    ids=["vacuous", "loose", "drowned in the allowance", "always the same case"],
)
def test_a_search_that_could_not_have_failed_does_not_pass(trial):
    with pytest.raises(RuntimeError, match="too weak"):
        search(trial)
