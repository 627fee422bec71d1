"""Writing the extension's nodes: maths, plots and styles for HTML, stand-ins for other builders."""

from __future__ import annotations

import importlib.util
import json
import shutil
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.builders import Builder
from sphinx.config import Config
from sphinx.errors import ExtensionError
from sphinx.util import logging
from sphinx.util.osutil import relative_uri

from dhwproof.errors import InputError
from dhwproof.report import markup, mathml
from dhwproof.report.sphinx.exhibits import Plot, picture_name

PICTURES = "_images"
_STATIC = Path(__file__).parent / "static"
_FONT = "STIXTwoMath-Regular.ttf"
_MATHML = "http://www.w3.org/1998/Math/MathML"
_log = logging.getLogger(__name__)


def register(app: Sphinx) -> None:
    app.add_node(markup.Formula, html=(_visit_formula, None))
    app.add_node(markup.Tag, html=(_visit_tag, _depart_tag))
    app.add_node(Plot, html=(_visit_plot, None))
    app.connect("doctree-resolved", _use_stand_ins)
    app.add_css_file("dhwproof/claims.css")
    app.add_js_file("dhwproof/claims.js", loading_method="defer")
    app.connect("config-inited", _offer_maths)
    app.connect("write-started", _copy_static_files)  # an EPUB is packed before the build ends


def _visit_plot(writer: Any, node: Plot) -> None:
    """Draw the panel, unless the site holds it already: its name follows from its content."""
    from dhwproof.report.drawing.figures import render

    builder = writer.builder
    path = Path(builder.outdir, PICTURES, f"{picture_name(node['panel'])}.svg")
    if not path.exists():
        try:
            content = render(json.loads(node["panel"]))
        except InputError as error:
            raise ExtensionError(f"{builder.current_docname}: {error}") from None
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    page = builder.get_target_uri(builder.current_docname)
    address = relative_uri(page, f"{PICTURES}/{path.name}")
    kind = "dhw-photo" if node["photo"] else "dhw-plot"
    writer.body.append(f'<img class="{kind}" src="{address}" alt="{escape(node["alt"])}" />')
    raise nodes.SkipNode


def _visit_tag(writer: Any, node: markup.Tag) -> None:
    attributes = {"class": " ".join(node["classes"]), "id": "".join(node["ids"][:1])}
    attributes = {name: value for name, value in attributes.items() if value} | node["html"]
    written = "".join(f' {name}="{escape(value)}"' for name, value in attributes.items())
    writer.body.append(f"<{node['name']}{written}>")


def _depart_tag(writer: Any, node: markup.Tag) -> None:
    writer.body.append(f"</{node['name']}>")


def _maths(writer: Any, latex: str, display: bool) -> str:
    kind = "dhw-display" if display else "dhw-inline"
    html = f'<span class="dhw-maths {kind}">{mathml.to_mathml(latex, display)}</span>'
    if writer.builder.name != "epub":
        return html
    # An EPUB is XML, in which every element is closed and none implies its namespace.
    return html.replace("<wbr>", "<wbr />").replace("<math", f'<math xmlns="{_MATHML}"')


def _visit_formula(writer: Any, node: markup.Formula) -> None:
    writer.body.append(_maths(writer, node["latex"], node["display"]))
    raise nodes.SkipNode


def _offer_maths(app: Sphinx, config: Config) -> None:
    """Only on request: Sphinx would otherwise pick this renderer for pages that expect MathJax."""
    if config.html_math_renderer == "dhwproof":
        app.add_html_math_renderer("dhwproof", (_visit_maths, None), (_visit_maths, None))


def _visit_maths(writer: Any, node: nodes.Element) -> None:
    display = isinstance(node, nodes.math_block)
    try:
        html = _maths(writer, node.astext().strip(), display)
    except InputError as error:
        _log.warning("%s", error, location=node)
        raise nodes.SkipNode from None
    if display:
        number = f'<span class="eqno">({node["number"]})</span>' if node.get("number") else ""
        html = f"{writer.starttag(node, 'div', CLASS='dhw-equation')}{number}{html}</div>"
    writer.body.append(html)
    raise nodes.SkipNode


def _copy_static_files(app: Sphinx, builder: Builder) -> None:
    """MathML needs a maths font, which many machines lack. ziamath ships STIX Two Math."""
    if builder.format == "html":
        target = Path(app.outdir, "_static", "dhwproof")
        target.mkdir(parents=True, exist_ok=True)
        spec = importlib.util.find_spec("ziamath")
        if spec is None or spec.origin is None:
            raise ExtensionError("the maths font is missing: install ziamath")
        for source in [*_STATIC.iterdir(), Path(spec.origin).parent / "fonts" / _FONT]:
            shutil.copyfile(source, target / source.name)


def _use_stand_ins(app: Sphinx, document: nodes.document, docname: str) -> None:
    """Standard nodes in place of ours, for builders that do not write HTML."""
    if app.builder.format == "html":
        return
    for formula in list(document.findall(markup.Formula)):
        formula.replace_self(nodes.math("", formula["latex"]))
    for plot in list(document.findall(Plot)):
        plot.replace_self(markup.paragraph(f"[{plot['alt']}]"))
    for tag in reversed(list(document.findall(markup.Tag))):
        parts = tag.children if tag["name"] != "summary" else [markup.paragraph(tag.children)]
        tag.replace_self(nodes.container("", *parts))
