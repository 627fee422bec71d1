"""The errors that dhwproof raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or usage. The message is one line: the file, the place and the cause.

    Examples
    --------
    >>> import dhwproof
    >>> try:
    ...     dhwproof.Layer(-1)
    ... except dhwproof.InputError as error:
    ...     print(error)
    thickness: cannot be negative
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key, a line) in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def quoted(value: object, limit: int = 40) -> str:
    """A user's value, made short and printable for a one-line message."""
    text = repr(value) if isinstance(value, str) or not str(value).isprintable() else str(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def missing_extra(what: str, library: str, extra: str) -> InputError:
    """The error for `what` when the optional `library` that it needs is not installed."""
    return InputError(f"{what} needs {library}: install dhwproof with its `{extra}` extra")


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest ones suggested."""
    names = list(known)
    near = difflib.get_close_matches(str(name)[:100].lower(), names, n=3, cutoff=0.55)
    if near:
        hint = f"; did you mean {' or '.join(near)}?"
    else:
        hint = f"; expected one of {', '.join(names)}" if len(names) <= 15 else ""
    return InputError(f"unknown {kind} {quoted(name)}{hint}")
