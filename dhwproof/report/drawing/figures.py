"""Drawing panels with matplotlib, without touching pyplot's state.

A panel is a `claims.Panel` or the plain form that the ledger holds. Figures have a white ground,
so they are legible on any page; series differ in marker as well as in colour.
"""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from dhwproof.claims.exhibits import Panel, Series, plain
from dhwproof.errors import InputError, unknown_name
from dhwproof.formats.io import files
from dhwproof.global_state import exclusive, ignoring_warning

AnyPanel = Panel | Mapping[str, Any]
Format = Literal["svg", "png"]

# Okabe and Ito's colour-blind-safe palette without its yellow, then a grey and a dark violet.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#5e3c99")
_GREY = 6
_MARKERS = "osD^vP*X"
_DASHES = ("-", "-.", ":")  # for lines, once the colours are used up
_PANEL_INCHES = (4.4, 3.2)  # at this width the labels are still legible on a phone
_LEGEND_ROW_INCHES = 0.21
_MAKER = "dhwproof figure"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE: dict[str, Any] = {
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "grid.color": "#e4e4e4",
    "legend.fontsize": 9,
    "svg.hashsalt": "dhwproof",
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "line": {"marker": ""},
    "dashed": {"marker": "", "linestyle": "--", "linewidth": 1.2},
    "points": {"linestyle": "", "markersize": 4, "markeredgewidth": 0, "alpha": 0.85},
    "line-points": {"markersize": 4},
    "faint-points": {"linestyle": "", "marker": ".", "markersize": 3, "alpha": 0.45, "zorder": 1.6},
}


def render(panels: AnyPanel | Sequence[AnyPanel], format: Format = "svg") -> bytes:
    """The panels as one picture, two to a row. The same panels give the same bytes."""
    metadata = {"Creator": _MAKER, "Date": None} if format == "svg" else {"Software": _MAKER}
    stream = io.BytesIO()
    try:
        with _own_style():
            figure = draw(panels)
            if engine := figure.get_layout_engine():  # else saving draws everything twice
                engine.execute(figure)
                figure.set_layout_engine(None)
            figure.savefig(stream, format=format, dpi=160, metadata=metadata)
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"cannot draw the plot: {error}") from None
    return stream.getvalue()


def draw(panels: AnyPanel | Sequence[AnyPanel]) -> Figure:
    """The panels as a matplotlib figure."""
    tables = [_table(panel) for panel in (panels if isinstance(panels, Sequence) else [panels])]
    if not tables:
        raise InputError("a plot needs at least one panel")
    columns = min(len(tables), 2)
    rows = math.ceil(len(tables) / columns)
    height = _PANEL_INCHES[1] + _LEGEND_ROW_INCHES * max(_legend_shape(t)[0] for t in tables)
    with _own_style():
        figure = Figure((_PANEL_INCHES[0] * columns, height * rows), layout="constrained")
        parts = figure.subfigures(rows, columns, squeeze=False).flat
        for part, table in zip(parts, tables, strict=False):
            _draw_panel(part.add_subplot(), table)
    return figure


def require_writable_figure(path: files.PathLike) -> None:
    """Refuse, before long work, a path that `save_figure` would refuse."""
    if Path(path).suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{path}: the name must end in .svg or .png")
    files.require_writable(path, _is_our_figure)


def save_figure(panels: AnyPanel | Sequence[AnyPanel], path: files.PathLike) -> None:
    """Write SVG or PNG, by the file's ending. Only a figure made here is ever replaced."""
    require_writable_figure(path)
    format: Format = "svg" if Path(path).suffix.lower() == ".svg" else "png"
    files.write_output(path, render(panels, format), _is_our_figure)


def label(text: str) -> str:
    """`text` as matplotlib can set it: with its $...$ as maths if that parses, else literally."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if "$" not in text:
        return text
    maths = re.sub(r"\\([lg])e(?![a-zA-Z])", r"\\\1eq", text).replace(r"\tfrac", r"\frac")
    try:
        MathTextParser("path").parse(maths)
    except (ValueError, RecursionError):
        return text.replace("$", r"\$")
    return maths


def _is_our_figure(content: bytes) -> bool:
    marks = (f"<dc:title>{_MAKER}</dc:title>", f"tEXtSoftware\0{_MAKER}")
    edited = b"inkscape:" in content  # Inkscape keeps the metadata of a file that it edits
    return not edited and any(mark.encode() in content[:2000] for mark in marks)


@contextmanager
def _own_style() -> Iterator[None]:
    with (
        exclusive("matplotlib"),  # a style is set in the global rcParams
        matplotlib.style.context(["default", _STYLE]),
        ignoring_warning("Glyph .* missing|Data has no positive values"),
    ):
        yield


def _table(panel: AnyPanel) -> dict[str, Any]:
    table: dict[str, Any] = plain(panel if isinstance(panel, Panel) else Panel(**panel))
    table["series"] = [vars(Series(**series)) for series in table["series"]]
    return table


def _legend_shape(panel: Mapping[str, Any]) -> tuple[int, int]:
    """Rows and columns of a legend that fits below the panel."""
    lengths = [len(re.sub(r"\\\w+|[$_^{}]", "x", s["label"])) for s in panel["series"]]
    lengths = [length for length in lengths if length]
    columns = max(1, min(len(lengths), 62 // (max(lengths, default=0) + 8)))
    return math.ceil(len(lengths) / columns), columns


def _draw_panel(axes: Axes, panel: Mapping[str, Any]) -> None:
    if panel["image"] is None:
        axes.grid(linewidth=0.6)
        axes.set_axisbelow(True)
    else:
        _draw_image(axes, panel)
    _set_scales(axes, panel)
    handles = [_draw_series(axes, series, n) for n, series in enumerate(panel["series"])]
    axes.set(xlabel=label(panel["x_label"]), ylabel=label(panel["y_label"]))
    axes.set_title(label(panel["title"]), wrap="$" not in panel["title"])
    if panel["x_range"]:
        axes.set_xlim(*panel["x_range"])
    if panel["y_range"]:
        axes.set_ylim(*panel["y_range"])
    if panel["equal_aspect"]:
        axes.set_aspect("equal")
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            _set_log_ticks(axis)
    named = [(h, s["label"]) for h, s in zip(handles, panel["series"], strict=True) if s["label"]]
    if named:
        axes.figure.legend(
            [handle for handle, _ in named],
            [label(text) for _, text in named],
            loc="outside lower center",
            ncols=_legend_shape(panel)[1],
            frameon=False,
            columnspacing=1.2,
        )


def _set_scales(axes: Axes, panel: Mapping[str, Any]) -> None:
    for name, set_scale in (("x", axes.set_xscale), ("y", axes.set_yscale)):
        axis = getattr(axes, f"{name}axis")
        if panel[f"log_{name}"]:
            set_scale("log", nonpositive="mask")
            axis.set_minor_locator(NullLocator())
        else:
            whole = all(isinstance(v, int) for series in panel["series"] for v in series[name])
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))


def _set_log_ticks(axis: Axis) -> None:
    """Powers of ten as plain text, which is many times quicker to set than maths."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high) - math.log10(low)
    if decades < 2:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if decades > 0.8 else MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axis.set_major_locator(LogLocator(numticks=7))
        axis.set_major_formatter(
            FuncFormatter(lambda v, _: "10" + str(round(math.log10(v))).translate(_SUPERSCRIPTS))
        )


def _draw_image(axes: Axes, panel: Mapping[str, Any]) -> None:
    """Row 0 lies at the start of the y range."""
    image = np.array(panel["image"], dtype=float)
    left, right = panel["x_range"] or (0, image.shape[1])
    bottom, top = panel["y_range"] or (0, image.shape[0])
    low, high = panel["image_range"] or (None, None)
    colours = "RdBu_r" if high is not None and low == -high else "gray"
    extent = (left, right, bottom, top)
    shown = axes.imshow(
        image, colours, vmin=low, vmax=high, origin="lower", extent=extent, aspect="auto"
    )
    if panel["image_range"]:
        axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), format="%.2g")


def _draw_series(axes: Axes, series: Mapping[str, Any], position: int) -> Artist:
    """Draw one series, and return what stands for it in the legend."""
    background = series["style"] == "faint-points" and not series["label"]
    index = (_GREY if background else position) if series["colour"] is None else series["colour"]
    round_, place = divmod(index, len(PALETTE))
    colour, style = PALETTE[place], series["style"]
    x, y = np.array(series["x"], dtype=float), np.array(series["y"], dtype=float)
    if style == "circles":
        _draw_circles(axes, np.column_stack([x, y]), np.array(series["sizes"], float), colour)
        return Line2D([], [], color=colour, marker="o", linestyle="", alpha=0.6)
    if style == "arrow":
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.5}
        axes.annotate("", (x[1], y[1]), (x[0], y[0]), arrowprops=arrow).set_in_layout(False)
        return axes.plot(x[:2], y[:2], color=colour, linewidth=1)[0]
    if style not in _LINE_STYLES:
        raise unknown_name("plot style", style, [*_LINE_STYLES, "circles", "arrow"])
    usual: dict[str, Any]
    usual = {"marker": _MARKERS[place], "linestyle": _DASHES[round_ % len(_DASHES)]}
    return axes.plot(x, y, color=colour, **usual | _LINE_STYLES[style])[0]


def _draw_circles(axes: Axes, centres: Any, radii: Any, colour: str) -> None:
    radii = np.broadcast_to(radii, len(centres))
    circles = EllipseCollection(
        2 * radii,
        2 * radii,
        0,
        units="xy",
        offsets=centres,
        offset_transform=axes.transData,
        facecolors=[(colour, 0.45)],
        edgecolors=colour,
        linewidths=0.8,
    )
    axes.add_collection(circles, autolim=False)
    axes.update_datalim(np.vstack([centres - radii[:, None], centres + radii[:, None]]))
    axes.autoscale_view()
