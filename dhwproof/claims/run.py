"""One run of one check: its seed and effort, and the record of what it found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dhwproof.claims.exhibits import Panel, plain


@dataclass
class Run:
    """What a check receives beside the form to judge.

    `effort` multiplies the number of generated cases. `is_control` marks the run of a wrong form;
    use it only to skip work on exhibits, never to change the verdict.
    """

    claim_id: str
    seed: int
    effort: int = 1
    is_control: bool = False
    counterexamples: Path | None = None
    exhibits: list[dict[str, Any]] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    observations: list[str] = field(default_factory=list)

    def observe(self, text: str) -> None:
        """Say in a sentence what was found. Kept for wrong forms too, as the reason they fail."""
        self.observations.append(text)

    def value(self, name: str, value: float | str) -> None:
        """Record a number that pages can quote. Give a long decimal as a string."""
        self.values[name] = plain(value)

    def step(self, text: str, formula: Any = None) -> None:
        """Show one step of an argument, with a SymPy expression or a LaTeX string."""
        if formula is not None and not isinstance(formula, str):
            from sympy import latex

            formula = latex(formula)
        self.exhibits.append({"kind": "step", "text": text, "formula": formula})

    def table(
        self, caption: str, header: Sequence[str], rows: Iterable[Sequence[object]], name: str = ""
    ) -> None:
        """Show a table. Cells are text, so format numbers first. Pages can ask for it by `name`."""
        cells = [[str(cell) for cell in row] for row in rows]
        self.exhibits.append(
            {"kind": "table", "name": name, "caption": caption, "header": [*header], "rows": cells}
        )

    def plot(self, caption: str, *panels: Panel, name: str = "") -> None:
        """Show a figure of one or more panels. Pages can ask for it by `name`."""
        self.exhibits.append(
            {"kind": "plot", "name": name, "caption": caption, "panels": plain(panels)}
        )
