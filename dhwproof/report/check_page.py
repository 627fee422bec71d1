"""A diagnosis as one self-contained HTML page, with its plots."""

from __future__ import annotations

import base64
from html import escape
from pathlib import Path

from dhwproof.errors import InputError
from dhwproof.formats.io import files
from dhwproof.formats.io.table_files import names_a_format
from dhwproof.report.drawing import figures
from dhwproof.validate import Diagnosis
from dhwproof.validate.verdict.layout import PARTIAL, Entries

_START = '<!doctype html>\n<html lang="en"><head><meta name="generator" content="dhwproof check">'
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.4rem; } h2 { font-size: 1.15rem; margin-top: 2rem; }
.verdict { padding: .7rem 1rem; border-left: .4rem solid; }
.agrees { border-color: #007a59; background: #e7f5f0; }
.explained { border-color: #b87f00; background: #fdf5e1; }
.unexplained { border-color: #b84a00; background: #fcece2; }
dt { font-weight: 600; margin-top: .6rem; } dd { margin-left: 1.2rem; }
figure { margin: 1rem 0; } .wide { overflow-x: auto; }
td, th { padding: .1rem .6rem; text-align: right; white-space: nowrap; }
.plots { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(19rem, 1fr)); }
.three { grid-template-columns: repeat(auto-fit, minmax(15rem, 1fr)); gap: .3rem; }
img { width: 100%; align-self: start; }
"""


def page(diagnosis: Diagnosis, title: str) -> str:
    """The page's HTML. It loads nothing and runs no script."""
    layout = diagnosis.layout()
    parts = [
        _START,
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><main>",
        f"<h1>{escape(title)}</h1>",
        f'<p class="verdict {diagnosis.verdict}">{escape(layout.headline)}</p>',
    ]
    if layout.table:
        caption, header, rows = layout.table
        lines = [_row("th", header), *(_row("td", row) for row in rows)]
        parts += [f'<p>{escape(caption)}</p><div class="wide"><table>', *lines, "</table></div>"]
    if layout.causes:
        parts.append(_section(PARTIAL.rstrip(":") if layout.partial else "Causes", layout.causes))
    parts.append(_section("Details", layout.facts) + "<h2>Plots</h2>")
    for caption, panels in layout.figures:
        kind = "plots three" if len(panels) == 3 else "plots"
        parts.append(f'<figure><figcaption>{escape(caption)}</figcaption><div class="{kind}">')
        for panel in panels:
            svg = base64.b64encode(figures.render(panel)).decode()
            parts.append(f'<img alt="{escape(panel.title)}" src="data:image/svg+xml;base64,{svg}">')
        parts.append("</div></figure>")
    return "\n".join([*parts, "</main></body></html>\n"])


def require_writable_page(path: files.PathLike) -> None:
    """Refuse, before long work, a path that `save_page` would refuse."""
    if names_a_format(path) and Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the page is HTML; use a name that ends in .html")
    files.require_writable(path, _is_our_page)


def save_page(diagnosis: Diagnosis, path: files.PathLike, title: str = "dhwproof check") -> None:
    require_writable_page(path)
    files.write_output(path, page(diagnosis, title).encode(errors="replace"), _is_our_page)


def _section(heading: str, entries: Entries) -> str:
    lines = (f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in entries)
    return "\n".join([f"<h2>{heading}</h2><dl>", *lines, "</dl>"])


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _is_our_page(content: bytes) -> bool:
    return content.startswith(_START.encode())
