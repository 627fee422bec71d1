"""The one layout of a diagnosis. The terminal, pages and notebooks each only dress it."""

from __future__ import annotations

import json
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from dhwproof.claims.exhibits import Panel, plain

Entries = Sequence[tuple[str, str]]  # each a label and a sentence
PARTIAL = "The best partial explanation, which is not confirmed:"
TO_ACCEPT = "To accept"  # labels an option to copy, which stays on one line
_WIDTH, _LABEL_WIDTH = 96, 19


class ValueTable(NamedTuple):
    caption: str
    header: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        widths = [2 + max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        lines = ("".join(map(str.rjust, row, widths)).rstrip() for row in (self.header, *self.rows))
        return "\n".join(lines)


class Figure(NamedTuple):
    """Panels that belong side by side."""

    caption: str
    panels: tuple[Panel, ...]


class DiagnosisLayout(NamedTuple):
    """What is shown, in its order. Causes that are `partial` stand under the words `PARTIAL`."""

    headline: str
    table: ValueTable | None
    causes: Entries
    facts: Entries
    figures: Sequence[Figure]
    partial: bool = False

    def __str__(self) -> str:
        paragraphs = [wrapped(self.headline)]
        if self.table:
            paragraphs += [wrapped(self.table.caption), str(self.table)]
        if self.partial and self.causes:
            paragraphs.append(PARTIAL)
        paragraphs += [f"  {label}\n{wrapped(text, ' ' * 6)}" for label, text in self.causes]
        facts = []
        for label, text in self.facts:
            start = f"{label + ':':<{_LABEL_WIDTH}}"
            facts.append(start + text if label == TO_ACCEPT else wrapped(text, start))
        return "\n\n".join([*filter(None, paragraphs), "\n".join(facts)])


class Documented(ABC):
    """A result that has a JSON document."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    def to_json(self) -> str:
        """The document that ``--json`` prints."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)


class BaseDiagnosis(Documented):
    """What the diagnoses of amplitudes and of structure factors have in common."""

    verdict: str
    _DERIVED: ClassVar[tuple[str, ...]]  # the properties that the document has beside the fields

    @abstractmethod
    def layout(self) -> DiagnosisLayout: ...

    def __bool__(self) -> bool:
        return self.verdict == "agrees"

    def __str__(self) -> str:
        return str(self.layout())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, without the plots."""
        keys = ("verdict", "headline", *vars(self), *self._DERIVED)
        return {
            key: as_data(getattr(self, key)) for key in keys if key not in ("figures", "panels")
        }


class BaseCause:
    """What their causes have in common."""

    code: str
    kind: str
    allowed: bool

    @property
    def label(self) -> str:
        return f"{self.code} ({self.kind}{', allowed' if self.allowed else ''})"

    def to_dict(self) -> dict[str, Any]:
        return {key: plain(value) for key, value in vars(self).items() if value is not None}


def as_data(value: Any) -> Any:
    """A finding as JSON data: a record by its fields, and a complex number as a pair."""
    if hasattr(value, "to_dict"):
        return plain(value.to_dict())
    if hasattr(value, "_asdict"):
        return record_as_data(value)
    if isinstance(value, tuple | list):
        return list(map(as_data, value))
    return plain([value.real, value.imag] if isinstance(value, complex) else value)


def record_as_data(record: Any) -> dict[str, Any]:
    return {key: as_data(value) for key, value in record._asdict().items()}


def wrapped(text: str, start: str = "", indent: int | None = None) -> str:
    """The lines after the first stand below the end of `start`, unless they have an `indent`."""
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=start,
        subsequent_indent=" " * (len(start) if indent is None else indent),
        break_on_hyphens=False,
        break_long_words=False,
    )
