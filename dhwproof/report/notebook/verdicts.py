"""Views of the verdict on another code, and of the bounds on a beam set's error."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from dhwproof.bounds import BeamSelection, ErrorBound, ewald_panels
from dhwproof.claims.exhibits import Panel
from dhwproof.report.notebook import parts
from dhwproof.report.notebook.parts import MAX_ROWS, Html, number, tag
from dhwproof.report.notebook.physics import beam_table, depth_curve
from dhwproof.validate.verdict.layout import PARTIAL, BaseDiagnosis

_ERROR = r"\lVert\psi - \psi^{\gamma}\rVert / \sqrt{\rho_0}"


def diagnosis_html(diagnosis: BaseDiagnosis) -> Html:
    def paragraph(text: str) -> str:
        return text and tag("p", text)

    layout = diagnosis.layout()
    pieces: list[str] = [parts.heading(layout.headline)]
    if table := layout.table:
        pieces += [paragraph(table.caption), parts.table(table.header, table.rows)]
    if layout.causes:
        pieces += [paragraph(PARTIAL) if layout.partial else "", parts.facts(layout.causes)]
    pieces.append(parts.facts(layout.facts))
    for caption, panels in layout.figures:
        width = "33%" if len(panels) == 3 else "440px"
        pieces += [paragraph(caption), tag("div", *(parts.plot(p, p.title, width) for p in panels))]
    return parts.join(*pieces)


def bound_html(result: ErrorBound) -> Html:
    z = result.thickness
    deepest = np.argsort(-z, kind="stable")[:MAX_ROWS]
    rows = [
        (
            number(z[i]),
            _rounded(result.lower_bound[i], ROUND_FLOOR),
            _rounded(result.bound[i], ROUND_CEILING),
            _rounded(papers, ROUND_CEILING) if papers else "does not apply",
        )
        for i, papers in zip(deepest, result.paper_bound_at(deepest), strict=True)
    ]
    curves = [
        depth_curve("at most", z, result.bound),
        depth_curve("at least", z, result.lower_bound),
    ]
    panel = Panel("depth (nm)", "error", curves, log_y=True)
    meaning = (
        f"The error is ${_ERROR}$ over the problem's beams, where $\\psi^{{\\gamma}}$ is the "
        f"solution on all beams with $\\rho_g \\ge {float(result.gamma):g}\\,\\rho_0$."
    )
    return parts.join(
        parts.heading("Proved bounds on the error of the beam set"),
        tag("p", parts.prose(meaning)),
        parts.table(["depth (nm)", "at least", "at most", "the paper's bound"], rows, len(z)),
        parts.plot(panel, "The bounds against depth") if len(z) > 1 else "",
    )


def selection_html(selection: BeamSelection) -> Html:
    plots = (parts.plot(panel, "The chosen beams") for panel in ewald_panels(selection))
    return parts.join(
        parts.heading(selection.summary), beam_table(selection.problem), tag("div", *plots)
    )


def _rounded(value: float | str, direction: str) -> str:
    """Three digits, rounded so that a bound stays a bound."""
    short = Context(3, direction, Emin=-(10**17), Emax=10**17).plus(Decimal(value))
    return f"{short:.2e}".replace("-", "−") if short else "0"
