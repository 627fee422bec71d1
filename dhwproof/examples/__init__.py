"""The example problems that ship with dhwproof."""

from __future__ import annotations

from pathlib import Path

from dhwproof.errors import unknown_name
from dhwproof.formats.files import PathLike, write_output
from dhwproof.formats.problem_file import load_problem
from dhwproof.model import Problem

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    """The names that `load_example` takes."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def load_example(name: str) -> Problem:
    """An example problem, such as "gaas", the 30-beam system of the paper's Section 5."""
    return load_problem(_path(name))


def example_text(name: str) -> str:
    """The commented TOML source of an example."""
    return _path(name).read_text(encoding="utf-8")


def copy_example(name: str, path: PathLike) -> None:
    """Write an example's TOML source to `path`."""
    text = example_text(name)
    write_output(path, text, is_ours=lambda content: content == text.encode())


def _path(name: str) -> Path:
    if name not in example_names():
        raise unknown_name("example", name, example_names())
    return _FOLDER / f"{name}.toml"
