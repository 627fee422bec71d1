"""Tests on a mutant, in a fork of one pytest session. No mutant ever reaches the disk.

A change in a function replaces the function's code in the fork. A change in what runs at import
makes the fork import the project again; the libraries stay loaded either way.
"""

import contextlib
import gc
import importlib
import io
import json
import os
import resource
import signal
import sys
import tempfile
import time
import traceback
from importlib.machinery import SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, FunctionType

import hypothesis
import pytest
from _pytest.runner import runtestprotocol

TIME_OUT, CRASH, IMPORT = "a time-out", "a crash", "the import"
NEEDS_IMPORT = "another closure"  # a live function cannot take such code, as one without `super`
_PATIENCE, _GRACE = 5, 2.0  # a test may take this many times its usual CPU seconds, plus these
_IMPORT_SECONDS = 30
_WAITING = 50  # seconds on the clock for each CPU second, so that a sleeping mutant ends too
_MEMORY = 4 * 2**30  # bytes of address space; a mutant may ask for an array of any size


class CollectionFailed(Exception):
    pass


def with_tests(arguments, job):
    """`job(tests by id)`, on a project that pytest has imported afresh."""
    own = _own_names()
    for name in [name for name in sys.modules if name.partition(".")[0] in own]:
        del sys.modules[name]
    results, terminal = [], sys.stdout

    class Plugin:
        @pytest.hookimpl(tryfirst=True)
        def pytest_collection(self):
            # The first failure is enough, so Hypothesis need not shrink it.
            phases = [p for p in hypothesis.Phase if p.name not in ("shrink", "explain")]
            hypothesis.settings.register_profile("mutation", hypothesis.settings(), phases=phases)
            hypothesis.settings.load_profile("mutation")

        @pytest.hookimpl(tryfirst=True)
        def pytest_runtestloop(self, session):
            if session.items and not session.testsfailed:
                with contextlib.redirect_stdout(terminal):
                    results.append(job({item.nodeid: item for item in session.items}))
            return True

    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()) as log:
        options = ["-qs", "--tb=line", "-p", "no:cacheprovider", f"--basetemp={scratch}/tests"]
        pytest.main([*options, *arguments], [Plugin()])
    if not results:
        raise CollectionFailed(log.getvalue())
    return results[0]


def forked(job):
    """What `job()` returns in a forked process, through JSON; or TIME_OUT or CRASH."""
    sys.stdout.flush()
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "w") as pipe:
                json.dump(job(), pipe)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        answer = pipe.read()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == 0:
        return json.loads(answer)
    return TIME_OUT if -status in (signal.SIGPROF, signal.SIGALRM) else CRASH


def survey(arguments, files):
    """The lines that run at import, and each test's seconds and lines, with no mutant.

    Each test has a fork of its own, so that no cache hides a line from it.
    """
    names, lines = set(map(str, files)), set()

    def trace(frame, event, _):
        if frame.f_code.co_filename in names:
            lines.add(f"{frame.f_code.co_filename}:{frame.f_lineno}")
            return trace
        return None

    def measure(test):
        lines.clear()
        start = time.process_time()
        sys.settrace(trace)
        passed = _passes(test, None)
        seconds = time.process_time() - start
        return passed and {"seconds": seconds, "lines": [*lines], "modules": [*sys.modules]}

    def job(tests):
        import_all(files)
        sys.settrace(None)
        at_import, found = [*lines], {}
        for name, test in tests.items():
            found[name] = forked(lambda: measure(test))  # noqa: B023
            if isinstance(found[name], dict):
                found[name]["modules"] = [m for m in found[name]["modules"] if m not in sys.modules]
                import_libraries(found[name]["modules"])
        return at_import, found

    sys.settrace(trace)
    return with_tests(arguments, job)


def import_all(files):
    for path in files:
        importlib.import_module(_module_name(path))


def import_libraries(names):
    """What the tests would import late, and so once in every fork."""
    own = _own_names()
    for name in names:
        if name.partition(".")[0] not in own:
            with contextlib.suppress(ImportError):
                importlib.import_module(name)


def live_functions(files):
    names = set(map(str, files))
    functions = (each for each in gc.get_objects() if type(each) is FunctionType)
    return [function for function in functions if function.__code__.co_filename in names]


def killer_in_place(mutant, functions, tests, seconds):
    """The first test that fails, in the order of `seconds`, once the functions are changed."""
    _confine()
    codes = {(code.co_qualname, code.co_firstlineno): code for code in _nested(mutant.code())}
    for function in functions:
        old = function.__code__
        if old.co_filename == str(mutant.path) and old.co_name != "<lambda>":
            new = codes.get((old.co_qualname, old.co_firstlineno), old)
            if new.co_freevars != old.co_freevars:
                return NEEDS_IMPORT
            function.__code__ = new
    return _first_failure(tests, seconds)


def killer_after_import(mutant, arguments, seconds):
    """The same, once the project is imported again with the mutant in it."""

    class Loader(SourceFileLoader):
        def find_spec(self, name, *_):
            is_mine = name == self.name
            return spec_from_file_location(name, self.path, loader=self) if is_mine else None

        def get_code(self, _):
            return mutant.code()

    _confine()
    _allow(_IMPORT_SECONDS)
    sys.meta_path.insert(0, Loader(_module_name(mutant.path), str(mutant.path)))
    try:
        return with_tests(arguments, lambda tests: _first_failure(tests, seconds))
    except CollectionFailed:
        return IMPORT


def _first_failure(tests, seconds):
    names = [name for name in seconds if name in tests]
    for name, following in zip(names, [*names[1:], None], strict=False):
        _allow(_PATIENCE * seconds[name] + _GRACE)
        if not _passes(tests[name], tests.get(following)):
            return name
    return None


def _passes(test, following):
    return not any(report.failed for report in runtestprotocol(test, False, following))


def _allow(seconds):
    signal.setitimer(signal.ITIMER_PROF, seconds)
    signal.setitimer(signal.ITIMER_REAL, _WAITING * seconds)


def _confine():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError):  # the limit is lower already
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


def _nested(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _own_names():
    return {path.name.removesuffix(".py") for path in Path.cwd().iterdir()}


def _module_name(path):
    return ".".join(path.relative_to(Path.cwd()).with_suffix("").parts).removesuffix(".__init__")
