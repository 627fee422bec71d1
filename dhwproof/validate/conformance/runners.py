"""Running another solver so that its crash, hang or chatter stays its own."""

from __future__ import annotations

import multiprocessing
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import IO, Any

import cloudpickle

from dhwproof.claims.collection import import_user_module
from dhwproof.errors import InputError, located, quoted
from dhwproof.formats.results.table import ResultTable, load_result
from dhwproof.global_state import ignoring_warning
from dhwproof.model import Problem
from dhwproof.validate.checking import as_table
from dhwproof.validate.conformance.export import save_plain_problem

Function = Callable[[Problem], Any]
_KEPT_OUTPUT = 2_000  # bytes
_LEAST_START_UP = 60  # seconds for importing a solver's libraries


class SolverFailed(Exception):
    """The solver gave no usable result. The message says what it did instead."""


class SolverTimedOut(SolverFailed):
    def __init__(self, timeout: float | None) -> None:
        super().__init__(f"the solver gave no result within {timeout:g} s")


@dataclass(frozen=True, init=False)
class Command:
    """An executable with its arguments, as a solver for `conform`. No shell is involved.

    Parameters
    ----------
    command : str or sequence of str
        `{problem}` stands for a JSON problem file, and `{result}` for the table to write. In a
        string, quotes group words, and a backslash escapes a character except on Windows.

    Raises
    ------
    InputError
        If a placeholder is missing, or a quote is not closed.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.Command('"./my solver" {problem} {result}').words
    ('./my solver', '{problem}', '{result}')
    """

    words: tuple[str, ...]

    def __init__(self, command: str | Sequence[str | os.PathLike[str]]) -> None:
        try:
            words = _split(command) if isinstance(command, str) else [*map(str, command)]
        except ValueError as error:
            raise InputError(f"the command cannot be split into words: {error}") from None
        object.__setattr__(self, "words", tuple(words))
        for placeholder in ("{problem}", "{result}"):
            if not any(placeholder in word for word in self.words):
                raise InputError(f"the command needs {placeholder}: 'PROG {{problem}} {{result}}'")


Solver = Function | Command | str


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    lexer.escape = "" if sys.platform == "win32" else "\\"  # there it separates folders
    return list(lexer)


def _joined(words: tuple[str, ...]) -> str:
    """A command that splits into `words` again, with few quotes where that is safe."""
    quoted_fully = shlex.join(words)
    lighter = quoted_fully.replace("'{", "{").replace("}'", "}")
    text = subprocess.list2cmdline(words) if sys.platform == "win32" else lighter
    with suppress(ValueError):
        if tuple(_split(text)) == words:
            return text
    return quoted_fully


class Runner(ABC):
    """Solves problems with one solver. `option` names it on the command line, if anything can."""

    option: list[str] | None = None

    @abstractmethod
    def solve(self, problem: Problem) -> ResultTable:
        """The solver's result, or SolverFailed."""

    def close(self) -> None:  # noqa: B027  (most runners hold nothing)
        """End whatever is still running."""


def open_runner(solver: Solver, timeout: float | None) -> Runner:
    """A runner for a Command, a function, or "MODULE:FUNCTION". InputError if it is not there."""
    if timeout is not None and not 0 < timeout <= 1e6:
        raise InputError(f"the time-out must be from 0 to 1e6 seconds, not {quoted(timeout)}")
    if isinstance(solver, Command):
        return _CommandRunner(solver, timeout)
    if not (callable(solver) or isinstance(solver, str)):
        raise InputError(f"expected a function or a Command as the solver, found {quoted(solver)}")
    runner = _DirectRunner(solver) if timeout is None else _ProcessRunner(solver, timeout)
    name = f"{getattr(solver, '__module__', '__main__')}:{getattr(solver, '__qualname__', '<>')}"
    if isinstance(solver, str) or not ("<" in name or name.startswith("__main__")):
        runner.option = ["--solver", solver if isinstance(solver, str) else name]
    return runner


class _CommandRunner(Runner):
    def __init__(self, command: Command, timeout: float | None) -> None:
        if shutil.which(command.words[0]) is None:
            raise InputError(f"{quoted(command.words[0])} is not a program that can be run")
        self.words, self.timeout = command.words, timeout
        self.option = ["--command", _joined(command.words)]

    def solve(self, problem: Problem) -> ResultTable:
        with tempfile.TemporaryDirectory(prefix="dhwproof-", ignore_cleanup_errors=True) as folder:
            source, result = Path(folder, "problem.json"), Path(folder, "result.csv")
            save_plain_problem(problem, source)
            words = [word.replace("{problem}", str(source)) for word in self.words]
            output = self._run([word.replace("{result}", str(result)) for word in words])
            if not result.is_file():
                raise SolverFailed(f"the solver wrote no result file{output}")
            try:
                return load_result(result, problem)
            except InputError as error:
                reason = str(error).removeprefix(f"{result}: ")
                raise SolverFailed(f"the result cannot be read: {reason}") from None

    def _run(self, words: list[str]) -> str:
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                bufsize=0,
                start_new_session=True,
            )
        except OSError as error:
            raise InputError(f"cannot run {quoted(words[0])}: {error.strerror}") from None
        assert process.stdout is not None
        output = _LastOutput(process.stdout)
        try:
            status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise SolverTimedOut(self.timeout) from None
        finally:
            _kill_group(process.pid)
            process.kill()
            process.wait()
        if status:
            raise SolverFailed(f"the solver {_ending(status)}{output.text()}")
        return output.text()


class _LastOutput:
    """Drains a stream, however much comes, and keeps its end."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._kept = b""
        self._thread = threading.Thread(target=self._drain, args=[stream], daemon=True)
        self._thread.start()

    def _drain(self, stream: IO[bytes]) -> None:
        with stream:
            while chunk := stream.read(2**16):
                self._kept = (self._kept + chunk)[-_KEPT_OUTPUT:]

    def text(self) -> str:
        self._thread.join(1)
        lines = self._kept.decode(errors="replace").strip().splitlines()
        return f"; its last output was {quoted(' | '.join(lines[-3:])[-300:], 320)}" * bool(lines)


class _DirectRunner(Runner):
    """In this process, where a debugger reaches it and no time-out does."""

    def __init__(self, solver: Function | str) -> None:
        self.function = _resolved(solver)

    def solve(self, problem: Problem) -> ResultTable:
        try:
            result = self.function(problem)
        except (Exception, SystemExit) as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            raise SolverFailed(
                f"the solver raised {type(error).__name__}: {quoted(error, 200)} "
                f"({Path(frame.filename).name}, line {frame.lineno})"
            ) from None
        if result is None:
            raise SolverFailed(
                "the solver returned None; it should return amplitudes [depth, beam]"
            )
        try:
            return as_table(problem, result)
        except InputError as error:
            raise SolverFailed(f"the result cannot be read: {error}") from None


class _ProcessRunner(Runner):
    """In a child process, which serves until it crashes or hangs and is then replaced."""

    def __init__(self, solver: Function | str, timeout: float) -> None:
        self.solver, self.timeout = solver, timeout
        self.process: Any = None
        try:
            self._start()
        except SolverFailed as failure:
            raise InputError(f"{solver}: while it was imported, {failure}") from None

    def solve(self, problem: Problem) -> ResultTable:
        if self.process is None:
            self._start()
        with suppress(OSError):  # a child that has died is noticed next
            self.connection.send(problem)
        table: ResultTable = self._answer(self.timeout)
        return table

    def close(self) -> None:
        if self.process is not None:
            _kill_group(self.process.pid)
            self.process.kill()
            self.process.join()
            self.connection.close()
            self.process = None

    def _start(self) -> None:
        # Forking is quicker and carries any object, but is safe only on Linux.
        method = "fork" if sys.platform == "linux" else "spawn"
        solver = self.solver if method == "fork" else _packed(self.solver)
        context: Any = multiprocessing.get_context(method)
        self.connection, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(solver, theirs, self.connection))
        with ignoring_warning(".*multi-threaded.*fork"):
            process.start()
        self.process = process
        theirs.close()
        try:
            self._answer(max(self.timeout, _LEAST_START_UP))
        except BaseException:
            self.close()
            raise

    def _answer(self, timeout: float) -> Any:
        if not self.connection.poll(timeout):
            self.close()
            raise SolverTimedOut(timeout)
        try:
            answer = self.connection.recv()
        except (EOFError, OSError):
            process = self.process
            process.join(1)
            self.close()
            raise SolverFailed(f"the solver's process {_ending(process.exitcode)}") from None
        if isinstance(answer, Exception):
            raise answer
        return answer


def _packed(solver: Function | str) -> bytes:
    """By value where need be: plain pickle cannot send a lambda or a notebook's function."""
    try:
        return bytes(cloudpickle.dumps(solver))
    except Exception as error:
        raise InputError(
            f"the solver cannot be sent to another process ({quoted(str(error), 80)}); "
            'name it as "MODULE:FUNCTION", or pass timeout=None to run it in this one'
        ) from None


def _serve(solver: Function | str | bytes, connection: Any, parents_end: Any) -> None:
    parents_end.close()
    if hasattr(os, "setsid"):
        os.setsid()
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        runner = _DirectRunner(cloudpickle.loads(solver) if isinstance(solver, bytes) else solver)
    except InputError as error:
        connection.send(error)
        return
    connection.send(None)
    with suppress(EOFError):
        while True:
            problem = connection.recv()
            try:
                connection.send(runner.solve(problem))
            except SolverFailed as failure:
                connection.send(failure)


def _resolved(solver: Function | str) -> Function:
    if not isinstance(solver, str):
        return solver
    with located(solver):
        name, _, path = solver.rpartition(":")
        if not (name and path):
            raise InputError("expected MODULE:FUNCTION")
        module: Any = import_user_module(name)
        function: Function = reduce(
            lambda owner, key: getattr(owner, key, None), path.split("."), module
        )
        if not callable(function):
            raise InputError(f"{name} has no function {quoted(path)}")
        return function


def _kill_group(leader: int) -> None:
    """End what the solver started, which shares the session that was made for it."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _ending(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"
