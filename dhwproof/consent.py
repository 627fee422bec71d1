"""The caller's leave to replace files that dhwproof would otherwise protect."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_GIVEN: ContextVar[bool] = ContextVar("overwriting", default=False)


@contextmanager
def overwriting(allowed: bool = True) -> Iterator[None]:
    """Let outputs replace any file inside a ``with`` block, as ``--force`` does for a command.

    Outside of it, an output replaces only a file that dhwproof wrote and nobody has changed.
    Other threads are not affected.

    Parameters
    ----------
    allowed : bool
        False keeps the protection.

    Returns
    -------
    context manager

    Examples
    --------
    >>> import dhwproof
    >>> from pathlib import Path
    >>> _ = Path("mine.toml").write_text("# notes")
    >>> with dhwproof.overwriting():
    ...     dhwproof.save_problem(dhwproof.load_example("gaas"), "mine.toml")
    >>> len(dhwproof.load_problem("mine.toml").beams)
    30
    """
    token = _GIVEN.set(allowed)
    try:
        yield
    finally:
        _GIVEN.reset(token)


def may_overwrite() -> bool:
    return _GIVEN.get()
