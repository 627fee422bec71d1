r"""S1 and S2: exponential weights.

Only the part of the weighted generator that is not Hermitian can change the weighted norm. That is
$V_\alpha$, with the entries $V_{gh}\sinh(\alpha(|g| - |h|))$. The paper bounds all of the change in
the generator instead.
"""

import math

import sympy as sp

from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial
from dhwproof.derive import DELTA, FINITE, Along, Bound, Fact, Rules, Throughout, cite, g, plain
from dhwproof.symbolic import bounds as paper
from dhwproof.symbolic import sharper
from dhwproof.symbolic.bounds import alpha, z
from paper_checks.bound_testing import IN_LOGARITHMS, Solved, no_violation
from paper_checks.deriving.notation import ANY_RATE, KAPPA, W
from paper_checks.sharper import notation as s
from paper_checks.sharper.cases import cases, on_case, tightest
from paper_checks.sharper.notation import CRYSTAL, ODD_PART, SPLIT, A, C, K, a, bound, derived
from paper_checks.weighted_norms.proof import COUPLING, DECAYING, EXPONENT, LARGEST_CHANGE

b = W * a
FAR_OUT = Throughout(s.DROPPED, sp.Ge(g.length, sharper.nearest_dropped))
CUT = (*SPLIT, sp.Lt(0, alpha), FAR_OUT)
GROWING = (*CUT, sp.Lt(0, K))
EXCESS = sp.sqrt(
    (plain(b) ** 2 - plain(a) ** 2) / (sp.exp(2 * alpha * sharper.nearest_dropped) - 1)
)


@derived(
    "sharper-1/odd-part",
    title="The even part of the weight drops out",
    statement="For every real $z$, $${{bounds}}.$$",
    given=[*CRYSTAL, FINITE],
    bounds=[bound(b, 1 + Along(K * plain(b), z))],
    controls={"no growth": sp.S.One},
    original=True,
)
def odd_part() -> Fact:
    by = Rules(CRYSTAL)
    flow = by.duhamel(plain(b), s.D + W * s.V * W**-1 - ODD_PART, ODD_PART * b, DELTA)
    rows = s.with_name(by, by.schur(plain(ODD_PART), antihermitian=True), K)
    return by.insert(flow, by.product(plain(ODD_PART * b), ODD_PART, b), rows)


@derived(
    "sharper-1/below-kappa",
    title="The new rate is never above the paper's",
    statement="The rate $K$ of S1 obeys $${{bounds}}.$$",
    given=[*DECAYING, ANY_RATE],
    bounds=[Bound(K.value, paper.GROWTH_RATE, names=[KAPPA])],
    controls={"divided by 50": paper.GROWTH_RATE / 50},
    original=True,
)
def below_kappa() -> Fact:
    by, odd = Rules([*DECAYING, ANY_RATE]), (sp.exp(EXPONENT) - sp.exp(-EXPONENT)) / 2
    return by.limit(by.lattice_sum(K.value, {**COUPLING, odd: LARGEST_CHANGE}))


def growth_test(formula: sp.Expr, run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        problem, rate = solved.case.problem, float(solved.case.values[alpha])
        size = problem.weighted_norm(list(solved.on().values()), rate)
        heaviest = math.exp(rate * problem.lattice.lengths(problem.beams).max())
        relative, most = (
            float(size) / math.sqrt(problem.geometry.rho_0),
            on_case(formula, solved.case),
        )
        return Trial(relative, most, heaviest, heaviest * solved.allowance).in_logarithms()

    run.observe(IN_LOGARITHMS)
    return no_violation(run, cases(sharper.K, by_excitation=False), trial)


@derived(
    "sharper-1",
    title="S1: a smaller growth rate",
    statement=r"For all real $\alpha$ and $z$, $${{bounds}}.$$",
    given=CRYSTAL,
    bounds=[bound(b, sharper.WEIGHTED_GROWTH)],
    test=growth_test,
    controls={"K divided by 8": sharper.WEIGHTED_GROWTH.subs(sharper.K, sharper.K / 8)},
    original=True,
)
def weighted_growth() -> Fact:
    by = Rules(CRYSTAL)
    return by.limit(by.gronwall(cite(odd_part)))


@derived(
    "sharper-2/excess",
    title="Only the excess over the flux counts",
    statement="At every depth, $${{bounds}}.$$",
    given=[*CUT, FINITE],
    bounds=[bound(C, EXCESS)],
    controls={"halved": EXCESS / 2},
    original=True,
)
def excess() -> Fact:
    return Rules(CUT).restriction(plain(C), EXCESS, a)


@derived(
    "sharper-2/integral",
    title="The weight goes into the coupling",
    statement="For every real $z$, $${{bounds}}.$$",
    given=[*SPLIT, FINITE],
    bounds=[bound(A, Along(sharper.weighted_coupling * plain(b), z))],
    controls={"divided by 1000": Along(sharper.weighted_coupling * plain(b), z) / 1000},
    original=True,
)
def weighted_coupling() -> Fact:
    by = Rules(SPLIT)
    flow = by.duhamel(plain(A), s.H_B, s.V_BC * C)
    return by.insert(flow, by.product(plain(s.V_BC * C), s.V_BC * W**-1, b))


def cut_off_test(formulas: tuple[sp.Expr, sp.Expr], run: Run) -> bool:
    def trial(solved: Solved) -> Trial:
        kept, allowance = solved.case.subsets["B"], solved.allowance
        outer, error = (on_case(each, solved.case) for each in formulas)
        return tightest(
            Trial(solved.outside(kept), outer, 1, allowance),
            Trial(solved.error_of(kept), error, 2, 2 * allowance),
        )

    return no_violation(run, cases(sharper.K, by_excitation=False), trial)


@derived(
    "sharper-2",
    title="S2: the cut-off theorem",
    statement="For every real $z$, the dropped beams and the error obey $${{bounds}}.$$",
    given=GROWING,
    bounds=[bound(C, sharper.OUTER_BEAMS), bound(A, sharper.CUT_OFF_ERROR)],
    test=cut_off_test,
    controls={
        "the first divided by 15": (sharper.OUTER_BEAMS / 15, sharper.CUT_OFF_ERROR),
        "the second divided by 30": (sharper.OUTER_BEAMS, sharper.CUT_OFF_ERROR / 30),
    },
    original=True,
)
def cut_off() -> tuple[Fact, Fact]:
    by, growth = Rules(GROWING), cite(weighted_growth)
    dropped = by.insert(cite(excess), s.norm_is_conserved(), growth)
    error = by.integrate(by.insert(cite(weighted_coupling), growth))
    return by.limit(dropped), by.limit(error)
