"""Time, memory and tables for the benchmarks."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits


def cpu_seconds(function, *arguments, repeats=3, patience=3.0):
    """The least CPU time of `function(*arguments)` on one thread.

    It is run `repeats` times, but not again once `patience` seconds are spent.
    """
    times = []
    with threadpool_limits(1):
        while len(times) < repeats and sum(times) < patience:
            start = time.process_time()
            function(*arguments)
            times.append(time.process_time() - start)
    return min(times)


def in_fresh_process(function, *arguments):
    """The CPU seconds of one call, and the peak resident memory of its process in bytes.

    `function` must be importable. The memory includes Python and its libraries.
    """
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, arguments).result()


def print_table(header, rows):
    """A Markdown table. Rows are printed as they come, and floats to three digits."""
    for row in (header, ["---"] * len(header)):
        _print_row(row)
    for row in rows:
        _print_row(row)
    print()


def _print_row(row):
    cells = (f"{float(f'{cell:.3g}'):,g}" if isinstance(cell, float) else cell for cell in row)
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _measured(function, arguments):
    return cpu_seconds(function, *arguments, repeats=1), _peak_memory()


def _peak_memory():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, ru_maxrss starts at the size of the parent process.
    with open("/proc/self/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmHWM"))
