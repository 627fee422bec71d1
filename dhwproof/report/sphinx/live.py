"""Where one Sphinx build gets its claims from: a saved ledger, or a run of those that it cites."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from dhwproof.claims.ledger import Ledger
from dhwproof.claims.runner import verify
from dhwproof.errors import located
from dhwproof.formats.io.files import read_text


class _Remembering(Executor):
    """Runs each task once, so that a claim that many others use is not checked again."""

    def __init__(self) -> None:
        self._done: dict[Any, Future[Any]] = {}

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        if args not in self._done:
            future: Future[Any] = Future()
            future.set_result(fn(*args))
            self._done[args] = future
        return self._done[args]


class LiveClaims:
    """The claims that the configuration names. Paths count from the folder of conf.py."""

    def __init__(self, app: Sphinx) -> None:
        folder, config = Path(app.confdir), app.config
        names = config.dhwproof_claims
        self._modules = [
            str(folder / name) if name.endswith(".py") else name
            for name in ([names] if isinstance(names, str) else names)
        ]
        self._seed = config.dhwproof_seed
        self._executor = _Remembering()
        self._saved: Ledger | None = None
        if config.dhwproof_ledger:
            with located(config.dhwproof_ledger):
                self._saved = Ledger.from_json(read_text(folder / config.dhwproof_ledger))

    def ledger(self, *ids: str) -> Ledger:
        """A ledger that holds these claims and all that they use; without ids, every claim."""
        return self._saved or verify(
            ids,
            modules=self._modules or None,
            seed=self._seed,
            executor=self._executor,
            counterexamples=None,
        )


# Kept beside the environment and not in it, because Sphinx pickles that for the next build.
_BY_BUILD: WeakKeyDictionary[BuildEnvironment, LiveClaims] = WeakKeyDictionary()


def start_build(app: Sphinx) -> None:
    _BY_BUILD[app.env] = LiveClaims(app)


def live_claims(env: BuildEnvironment) -> LiveClaims:
    return _BY_BUILD[env]
