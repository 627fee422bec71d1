"""Random chains of the rules of inference, with every accepted fact evaluated on matrices.

Usage: python -m tests.benchmarks.rule_soundness [FACTS [FIRST_SEED]]

It is faster with SYMPY_CACHE_SIZE=100000 in the environment. Ctrl-C prints the counts so far.
"""

import gc
import itertools
import sys
import time
from contextlib import suppress

from tests.benchmarks.measure import print_table
from tests.symbolic.fuzzing import RULE_NAMES, Tally

STEPS = 1000  # in one chain


def main(wanted=100_000, first=1000):
    tally, start = Tally(), time.process_time()
    gc.set_threshold(10**6)  # or much of the time goes into searching SymPy's caches
    with suppress(KeyboardInterrupt):
        for seed in itertools.count(first):
            tally.run(seed, STEPS)
            so_far = f"{tally.accepted.total()} facts, {len(tally.false)} false"
            print(f"chain {seed}: {so_far}", file=sys.stderr, flush=True)
            if tally.accepted.total() >= wanted:
                break
    for seed, fact in tally.false:
        print(f"False in chain {seed}, by {fact.rule}: {fact}")
    rows = [(rule, tally.accepted[rule], tally.refused[rule]) for rule in RULE_NAMES]
    total = ("all", *(sum(row[column] for row in rows) for column in (1, 2)))
    print_table(["rule", "facts", "refusals"], [*rows, total])
    print(
        f"{len(tally.false)} false facts in {tally.chains} chains. {tally.without_value} further "
        f"facts had no finite value. {time.process_time() - start:.0f} CPU seconds."
    )
    return bool(tally.false)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
