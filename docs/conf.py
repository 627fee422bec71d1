"""Settings of the report. `dhwproof report` adds the ledger's pages and the navigation."""

from pathlib import Path

from dhwproof.version import __version__

project = html_title = "dhwproof"
version = release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "dhwproof.report.pages.extension"]
if (Path(__file__).parent / "learn").is_dir():
    extensions.append("dhwproof.report.lessons")

dhwproof_show_failures = True
myst_enable_extensions = ["dollarmath", "colon_fence", "deflist"]
myst_heading_anchors = 3
smartquotes = False  # they would turn --seed into a dash
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries = False

html_theme = "furo"
html_theme_options: dict[str, object] = {"top_of_page_buttons": []}
html_math_renderer = "dhwproof"
html_static_path = ["_static"]
html_css_files = ["report.css"]
html_js_files = [("report.js", {"defer": "defer"})]
html_favicon = "_static/icon.svg"
html_copy_source = False
html_show_copyright = False
html_use_index = False
html_domain_indices = False
html_show_search_summary = False  # it fetches pages, which browsers refuse on disk
