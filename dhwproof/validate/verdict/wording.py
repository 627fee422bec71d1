"""A diagnosis in words, for the terminal and for pages alike."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dhwproof.validate.verdict.diagnosis import Convergence, Diagnosis, FoundCause, Recovered

PARTIAL = "The best partial explanation, which is not confirmed:"
_WIDTH, _LABEL_WIDTH = 96, 19
_VALUES_SHOWN = 12
_NO_CHANGE = 1e-11  # in intensity; the rounding of a simulation
_FLUX_SHOWN = 1e-5  # a smaller imbalance says no more than the worst entry does


def headline(diagnosis: Diagnosis) -> str:
    scale = " The picture was judged up to its brightness and contrast." * diagnosis.free_scale
    return f"{diagnosis.verdict}: {_finding(diagnosis)}.{scale}"


def cause_sentence(cause: FoundCause) -> str:
    change = cause.intensity_change
    moved = f"intensities by up to {change:.2g}" if change > _NO_CHANGE else "no intensity"
    sentence = f"The code {cause.description}. This moves {moved}"
    if cause.excusable or cause.kind == "fault":
        return f"{sentence}."
    unless = ", unless --missing-beams names them" * bool(cause.beams)
    return f"{sentence}, which is too much to be allowed{unless}."


def facts(d: Diagnosis) -> Iterator[tuple[str, str]]:
    yield from (("Warning", warning) for warning in d.warnings)
    if d.convergence:
        yield "Two step sizes", _convergence(d.convergence)
    difference = f"{d.error:.2g} in {d.quantity}, for {d.worst}"
    if d.quantity == "amplitude" and d.verdict != "agrees":
        difference += f"; intensities differ by up to {d.intensity_error:.2g}"
    yield "Difference", difference
    if d.causes or d.recovered:
        where = f", for {d.worst_residual}" * (d.verdict == "unexplained" and not d.recovered)
        yield "Left over", f"{d.residual:.2g}{where}"
    depth, table, reference = d.flux
    if abs(table - reference) > _FLUX_SHOWN and d.verdict != "agrees" and not d.free_scale:
        yield (
            "Flux balance",
            f"at z = {depth:g} nm the table's beams carry {table:.7g} of the incoming flux, "
            f"against {reference:.7g} in the reference",
        )
    if d.columns:
        yield "Columns", str(d.columns)
    yield "Tolerance", f"{d.tolerance:.2g}, {d.tolerance_source}"
    if d.reference == "certified":
        yield "Reference", f"certified to within {d.reference_error:.1e}"
    else:
        estimate = f"its error, {d.reference_error:.1e}, is an estimate"
        yield "Reference", f"integrated through the displacement, and not certified: {estimate}"
    if d.alternatives:
        others = "; or ".join(_instead(each, d.causes) for each in d.alternatives)
        yield "Cannot tell apart", f"these numbers fit as well with {others}"
    if d.hidden:
        yield "Cannot reveal", ", ".join(d.hidden)
    yield from (("Note", note) for note in d.notes)
    if d.allow_flags and d.verdict == "explained":
        yield "To accept", d.allow_flags


def recovered_table(recovered: Recovered) -> tuple[str, list[str], list[list[str]]]:
    """A caption, a header and the rows that differ most."""
    values = [v for v in recovered.values if max(abs(v.ours), abs(v.yours)) > v.uncertainty]
    ranked = sorted(values, key=lambda value: -abs(value.yours - value.ours))
    shown = sorted(ranked[:_VALUES_SHOWN], key=lambda value: value.g)
    rows = []
    for label, ours, yours, uncertainty, _ in shown:
        ratio = number(yours / ours) if abs(ours) > 10 * uncertainty + 1e-12 else ""
        rows.append([label, number(ours), number(yours), f"{uncertainty:.1g}", ratio])
    unit = f", in {recovered.unit}" * bool(recovered.unit)
    some = f" The {len(shown)} that differ most, of {len(ranked)}:" * (len(ranked) > len(shown))
    caption = (
        f"The values of {recovered.quantity} that reproduce the table{unit}. The fit had not seen "
        f"{recovered.held_out_rows} rows, and got them right to {recovered.held_out_error:.1e}."
    )
    return caption + some, ["", "ours", "yours", "uncertainty", "yours/ours"], rows


def number(value: Any) -> str:
    real, imaginary = complex(value).real, complex(value).imag
    if abs(imaginary) <= 1e-6 * abs(real) + 1e-12:
        return f"{real:z.6g}"
    return f"{real * (abs(real) > 1e-6 * abs(imaginary)):z.6g}{imaginary:+.6g}i"


def as_text(d: Diagnosis) -> str:
    estimate = " The reference is an estimate." * (d.reference == "estimated")
    paragraphs = [wrapped("", d.headline + estimate)]
    if d.recovered:
        caption, header, rows = recovered_table(d.recovered)
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        lines = ("".join(map(str.rjust, row, [w + 2 for w in widths])) for row in (header, *rows))
        paragraphs += [wrapped("", caption), "\n".join(map(str.rstrip, lines))]
    if d.is_partial and d.causes:
        paragraphs.append(PARTIAL)
    paragraphs += [f"  {each.label}\n{wrapped(' ' * 6, each.sentence)}" for each in d.causes]
    return "\n\n".join([*paragraphs, labelled_lines(facts(d))])


def labelled_lines(pairs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(wrapped(f"{label + ':':<{_LABEL_WIDTH}}", text) for label, text in pairs)


def _finding(d: Diagnosis) -> str:
    what = "amplitudes" if d.quantity == "amplitude" else "intensities"
    differ = f"{what} differ from the stated equations by up to {d.error:.2g}"
    beside = f"apart from {_codes(d.causes)}, " if d.causes else ""
    if d.verdict == "agrees":
        return f"{beside}the {what} are those of the stated equations, to within {d.residual:.2g}"
    if d.recovered:
        also = f", or equally in {' or '.join(d.recovered.equally)}" * bool(d.recovered.equally)
        return (
            f"{beside}all of the difference is in {d.recovered.quantity}{also}; {d.recovered.law}"
        )
    if d.outliers:
        count = "one is" if d.outliers == 1 else f"{d.outliers} are"
        return (
            f"{beside}the other orientations or pixels fit, but {count} off: "
            f"look at {d.worst_residual}, which differs by {d.residual:.2g}"
        )
    if d.verdict == "explained":
        return _explained(d.causes) + _lookalike(d)
    if d.convergence and d.convergence.converges:
        return (
            f"{beside}the two results converge to the stated equations with order "
            f"{d.convergence.order:.2g}, so the difference of {d.residual:.2g} is step error"
        )
    if not d.causes:
        return f"{differ}, and no known cause accounts for it; start with {d.worst}"
    main = _largest(d.causes)
    return f"most likely the code {main.description}, but {d.residual:.2g} of {d.error:.2g} remains"


def _explained(causes: Sequence[FoundCause]) -> str:
    if faults := [c for c in causes if not c.allowed and (c.kind == "fault" or not c.excusable)]:
        main = _largest(faults)
        more = [cause for cause in faults if cause is not main]
        return f"the code {main.description}" + (f"; it also has {_codes(more)}" if more else "")
    numerical = [cause for cause in causes if cause.part == "numerics"]
    others = [cause for cause in causes if cause.part != "numerics"]
    right = "the equations are right"
    if others:
        right = f"no fault; the code differs from the stated equations by {_codes(others)}"
    if not numerical:
        return f"{right}, which you can accept if that is intended"
    main = _largest(numerical)
    cost = f"that costs {main.intensity_change:.2g} in intensity"
    return f"{right}, and {'it' if others else 'the code'} {main.description}; {cost}"


def _lookalike(d: Diagnosis) -> str:
    """A fault that these numbers cannot tell from harmless causes. Negative depths are too odd."""
    others = [cause for each in d.alternatives for cause in each if cause.kind == "fault"]
    likely = [c for c in others if c.part != "depth" or (c.factor or 0) >= 0]
    if not likely or any(cause.kind == "fault" for cause in d.causes):
        return ""
    return f"; but the fault {likely[0]} would look the same"


def _convergence(found: Convergence) -> str:
    coarse, fine = found.errors
    errors = (
        f"with the step divided by {found.ratio:g}, the error goes from {coarse:.2g} to {fine:.2g}"
    )
    if found.order is None:
        return f"{errors}; " + (
            "both agree" if found.converges else "it does not fall, so it is not step error"
        )
    limit = f"{errors}, which is order {found.order:.2f}. Extrapolated to no step, the results"
    if found.converges:
        return f"{limit} are within {found.limit_error:.2g} of the reference: they converge to it"
    return (
        f"{limit} stay {found.limit_error:.2g} from the reference: "
        "they converge to something else, or the steps are too long to tell"
    )


def _largest(causes: Sequence[FoundCause]) -> FoundCause:
    return max(causes, key=lambda cause: (cause.kind == "fault", cause.intensity_change))


def _codes(causes: Sequence[FoundCause]) -> str:
    *first, last = (cause.code for cause in causes)
    return f"{', '.join(first)} and {last}" if first else last


def _instead(other: Sequence[FoundCause], found: Sequence[FoundCause]) -> str:
    def named(causes: Sequence[FoundCause], others: Sequence[FoundCause]) -> str:
        shared = {cause.description for cause in others}
        own = (cause for cause in causes if cause.description not in shared)
        return " and ".join(f"{c}{f' {list(c.beams)[:4]}' if c.beams else ''}" for c in own)

    return f"{named(other, found)} in place of {named(found, other)}"


def wrapped(start: str, text: str) -> str:
    if text.startswith("--"):  # an option to copy stays on one line
        return start + text
    options: dict[str, Any] = {"break_on_hyphens": False, "break_long_words": False}
    indent = " " * len(start)
    return textwrap.fill(text, _WIDTH, initial_indent=start, subsequent_indent=indent, **options)
