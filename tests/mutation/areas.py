"""An area is one file in areas/: what is mutated, which tests judge it, why survivors may live."""

import json
import tomllib
from pathlib import Path

from tests.mutation.mutants import mutants_of

KEYS = {"files", "tests", "term_divisor", "guesses", "survivors"}


class Area:
    """`outcomes` holds each mutant's last result: the test that killed it, or None."""

    def __init__(self, path):
        self.name = path.stem
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        if unknown := set(document) - KEYS:
            raise SystemExit(f"{path}: unknown keys {sorted(unknown)}")
        self.tests, self.files = document["tests"], []
        for pattern in document["files"]:
            if not (found := sorted(Path.cwd().glob(pattern))):
                raise SystemExit(f"{path}: no file matches {pattern}")
            self.files += found
        self.explained = _listed(path, document, "survivors", "mutants")
        self._guesses = _listed(path, document, "guesses", "places")
        self._all = list(mutants_of(self.files, document.get("term_divisor")))
        self._store = Path("build", "mutation", f"{self.name}.json")
        self.outcomes = json.loads(self._store.read_text()) if self._store.exists() else {}

    def mutants(self, files):
        """Those in `files` that are run, and the number left out as guesses."""
        inside = [mutant for mutant in self._all if mutant.path in files]
        run = [m for m in inside if not any(_lies_in(m, place) for place in self._guesses)]
        return run, len(inside) - len(run)

    def record(self, mutant, killer):
        self.outcomes[mutant.name] = killer
        self._store.parent.mkdir(parents=True, exist_ok=True)
        draft = self._store.with_suffix(".new")
        draft.write_text(json.dumps(self.outcomes, indent=0))
        draft.replace(self._store)

    def stale(self, files):
        """Explanations of mutants that are killed or gone, and guesses that are gone."""
        names = {mutant.name for mutant in self.mutants(self.files)[0]}
        killed = {m.name for m in self.mutants(files)[0] if self.outcomes.get(m.name)}
        return [
            *(f"no such mutant: {name}" for name in self.explained if name not in names),
            *(f"killed by {self.outcomes[n]}: {n}" for n in self.explained if n in killed),
            *(
                f"no such place: {place}"
                for place in self._guesses
                if not any(_lies_in(mutant, place) for mutant in self._all)
            ),
        ]


def _listed(path, document, table, key):
    entries = document.get(table, [])
    if not all(set(entry) == {"why", key} and entry["why"].strip() for entry in entries):
        raise SystemExit(f"{path}: each of [[{table}]] needs `why` and `{key}`, and no more")
    return [name for entry in entries for name in entry[key]]


def _lies_in(mutant, place):
    """A place is the beginning of a name: a file, class, function or statement, or all of it."""
    return mutant.name == place or mutant.name.startswith(tuple(place + end for end in " .,:"))
