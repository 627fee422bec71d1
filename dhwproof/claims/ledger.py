"""The ledger: the whole record of one verification, as plain data."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from dhwproof.errors import InputError, quoted, unknown_name

FORMAT = 1
# Values of a tested bound that the JSON also gives beside the claim's id.
_HEADLINE_VALUES = ("cases", "informative_cases", "tightness")


@dataclass(frozen=True)
class Entry:
    """The outcome of one claim.

    `evidence` is the weakest of the check's own (`own_evidence`) and that of all it `uses`; it is
    "none" when the claim did not pass, and then `failures` says why. `controls` and `erratum` hold
    the wrong forms, each with `rejected` and the check's `observations` on it. `wording` is
    "generated" if every formula and number of the statement and the hypotheses is printed from the
    form that was checked, and otherwise "typed".
    """

    id: str
    title: str
    finding: str
    evidence: str
    passed: bool
    uses: list[str]
    control_rejected: bool
    own_evidence: str
    statement: str
    hypotheses: list[str]
    trusts: list[str]
    original: bool
    failures: list[str]
    observations: list[str]
    controls: list[dict[str, Any]]
    erratum: dict[str, Any] | None
    values: dict[str, Any]
    exhibits: list[dict[str, Any]]
    module: str
    source_code: str
    seconds: float
    wording: str = "typed"


@dataclass(frozen=True)
class Ledger:
    """Every claim's outcome, with what is needed to repeat the run. `ledger[id]` is one entry.

    It keeps the `seed`, `effort` and `modules` given to `verify`; when it `started`, its `seconds`
    and the libraries' `versions`; and the modules' `sources`, `topics`, `coverage` and `notation`.

    Attributes
    ----------
    claims : list
        The entries, each with `id`, `passed`, `finding`, `evidence`, `failures` and `values`.

    Examples
    --------
    >>> import dhwproof
    >>> saved = dhwproof.verify(["equation-4.6"]).to_json()
    >>> dhwproof.claims.Ledger.from_json(saved)["equation-4.6"].passed
    True
    """

    seed: int
    effort: int
    started: str
    seconds: float
    versions: dict[str, str]
    modules: list[str]
    sources: dict[str, dict[str, str]]
    topics: list[dict[str, Any]]
    coverage: list[dict[str, Any]]
    claims: list[Entry]
    notation: list[dict[str, str]] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        """Whether every claim passed."""
        return all(entry.passed for entry in self.claims)

    def __getitem__(self, claim_id: str) -> Entry:
        for entry in self.claims:
            if entry.id == claim_id:
                return entry
        raise unknown_name("claim", claim_id, [entry.id for entry in self.claims])

    def to_json(self) -> str:
        """The whole ledger as JSON.

        Returns
        -------
        str
            What `dhwproof verify --json` prints.
        """
        document = {"format": FORMAT, "passed": self.passed, **asdict(self)}
        for entry in document["claims"]:
            values = entry["values"]
            entry.update({name: values[name] for name in _HEADLINE_VALUES if name in values})
        return json.dumps(document, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Ledger:
        """Read a saved ledger. No claim is run.

        Parameters
        ----------
        text : str
            What `to_json` returned.

        Returns
        -------
        Ledger
            The saved outcomes.

        Raises
        ------
        InputError
            If the text is no ledger, or has an unknown format.
        """
        try:
            document = json.loads(text)
            if document["format"] != FORMAT:
                found = quoted(document["format"])
                raise InputError(f"this dhwproof reads ledger format {FORMAT}, not {found}")
            entries = [Entry(**_fields(Entry, entry)) for entry in document["claims"]]
            return cls(**_fields(cls, {**document, "claims": entries}))
        except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
            raise InputError("this is not a dhwproof ledger") from None


def _fields(kind: Any, table: dict[str, Any]) -> dict[str, Any]:
    return {name: table[name] for name in kind.__dataclass_fields__ if name in table}
