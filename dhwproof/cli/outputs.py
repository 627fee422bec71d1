"""What all commands that write have in common: `--force`, and `-` for standard output."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, redirect_stdout
from typing import Annotated, Any

import typer

from dhwproof.consent import overwriting
from dhwproof.errors import InputError
from dhwproof.formats.io import files

# A command that has one of these parameters writes files. Deep runs save their counterexamples.
_OUTPUTS = ("output", "plot", "html", "arrays", "export", "failures")
_WRITING = {*_OUTPUTS, "deep"}

Force = Annotated[
    bool, typer.Option("--force", help="Replace files that dhwproof did not write, or were edited.")
]


def with_output_rule(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the option `--force`, if it writes files."""
    parameters = list(inspect.signature(command, eval_str=True).parameters.values())
    if _WRITING.isdisjoint(each.name for each in parameters):
        return command

    @functools.wraps(command)
    def run(force: bool = False, **options: Any) -> None:
        with ExitStack() as stack:
            stack.enter_context(overwriting(force))
            if _writes_to_standard_output(options):
                stack.enter_context(files.standard_output_at(sys.stdout))
                stack.enter_context(redirect_stdout(sys.stderr))  # whatever else it prints
            command(**options)

    kind = inspect.Parameter.KEYWORD_ONLY
    parameters.append(inspect.Parameter("force", kind, default=False, annotation=Force))
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    return run


def _writes_to_standard_output(options: Mapping[str, Any]) -> bool:
    dashed = [name for name in _OUTPUTS if files.is_stream(options.get(name) or "")]
    for name in dashed:
        if name in ("export", "failures"):
            raise InputError(f"--{name} needs a folder, not standard output")
    if dashed and options.get("as_json"):
        dashed.append("json")
    if len(dashed) > 1:
        raise InputError(f"--{dashed[0]} and --{dashed[1]} cannot share standard output")
    if dashed == ["output"] and options.get("arrays", "") is None:
        raise InputError("with the picture on standard output, give --arrays a name")
    return bool(dashed)
