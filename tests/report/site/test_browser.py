"""The whole report in headless Chromium, from disk.

Set DHWPROOF_SITE to the folder of a report to test that one, in place of building another.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from dhwproof import build_report, check_answer, load_example, save_problem
from dhwproof.claims import Ledger
from dhwproof.cli import app
from dhwproof.course import docs_folder, exercises
from tests.report.site.checks import broken_links, machine_paths, read_pages

pytestmark = pytest.mark.browser
SCREENS = {"desktop": (1300, "light"), "phone": (360, "dark")}
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"
PROSE = """() => {
  const copy = document.querySelector('article').cloneNode(true);
  copy.querySelectorAll('pre, code, script, style').forEach(each => each.remove());
  return copy.textContent;
}"""
RAW_LATEX = re.compile(r".{0,30}(?:\\[A-Za-z(\[]|\$\S.*?\$|[_^]\{).{0,30}")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if built := os.environ.get("DHWPROOF_SITE"):
        return Path(built).resolve()
    folder = tmp_path_factory.mktemp("report")
    save_problem(load_example("gaas-g3"), folder / "row.toml")
    for words in ("solve row.toml -o row.csv", "report --problem row.toml --result row.csv"):
        subprocess.run([sys.executable, "-m", "dhwproof", *words.split()], cwd=folder, check=True)
    return folder / "dhwproof-report"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


def test_no_link_is_broken_and_no_path_leaks(site):
    assert list(broken_links(read_pages(site))) == []
    assert machine_paths(site) == []


@pytest.mark.parametrize("screen", SCREENS)
def test_every_page_loads_cleanly(site, browser, screen):
    width, scheme = SCREENS[screen]
    page = browser.new_page(
        viewport={"width": width, "height": 800}, color_scheme=scheme, offline=True
    )
    faults = []

    def fault(text):
        faults.append(f"{page.url.removeprefix(site.as_uri())}: {text}")

    page.on("console", lambda message: message.type != "error" or fault(message.text))
    page.on("pageerror", fault)
    # The icon is fetched after a page has loaded, so opening the next page may cancel that.
    cancelled = ((site / "_static" / "icon.svg").as_uri(), "net::ERR_ABORTED")
    page.on("requestfailed", lambda r: (r.url, r.failure) == cancelled or fault((r.url, r.failure)))
    page.on("request", lambda r: r.url.startswith((site.as_uri(), "data:")) or fault(r.url))
    for path in sorted(site.rglob("*.html")):
        page.goto(path.as_uri())
        page.evaluate(UNFOLD)
        page.evaluate("document.fonts.ready")
        for found in RAW_LATEX.findall(page.evaluate(PROSE)):
            fault(f"raw LaTeX: {found}")
        if page.evaluate("[...document.images].some(image => !image.naturalWidth)"):
            fault("an image is broken")
        if page.evaluate("document.documentElement.scrollWidth") > width:
            fault("the page scrolls sideways")
    assert faults == []


def test_the_map_works_by_keyboard_and_unfolds_a_step(site, browser):
    page = browser.new_page()
    page.goto((site / "proof-map.html").as_uri())
    page.locator(".dhw-box[data-name='theorem-3.6'] a.dhw-step").first.focus()
    assert page.locator(".dhw-box.dhw-lit[data-name='theorem-3.4']").count() == 1
    assert page.locator(".dhw-box:not(.dhw-lit)").count() > 0
    page.keyboard.press("Enter")
    page.wait_for_url("**/claims/*")
    page.locator(":target .dhw-statement").first.wait_for(state="visible")
    fonts = "document.fonts.ready.then(all => [...all].map(font => [font.family, font.status]))"
    assert ["dhwproof maths", "loaded"] in page.evaluate(fonts)


def test_search_shows_titles_as_text(tmp_path, browser):
    build_report(tmp_path / "site", modules=["tests.report.sample_claims"])
    page = browser.new_page()
    page.goto((tmp_path / "site" / "search.html").as_uri() + "?q=sample")
    page.locator("#search-results a", has_text="Sample <b>claims</b>").first.wait_for()
    assert page.locator("#search-results b").count() == 0


def test_search_works_from_disk(site, browser):
    page = browser.new_page(offline=True)
    page.goto((site / "search.html").as_uri() + "?q=flux")
    page.locator("#search-results a[href^='claims/']").first.wait_for()


def solutions_in(site):
    """Each trace of a solution: a phrase or a line of code in any file, or an indexed word."""
    files = {path: path.read_bytes() for path in site.rglob("*") if path.is_file()}
    index = json.loads((site / "searchindex.js").read_text().partition("(")[2][:-1])
    prompts = [str(check_answer(name, ...)) for name in exercises()]
    for chapter in (docs_folder() / "learn").glob("*.md"):
        parts = re.split(r"(?ms)^````\{answer\}$(.*?)^````$", chapter.read_text(encoding="utf-8"))
        rest, answers = " ".join([*parts[::2], *prompts]), " ".join(parts[1::2])
        for phrase in re.findall(r"[A-Za-z][a-z ,]{39,}|print\(f.{40,}", answers):
            for form in (phrase, json.dumps(phrase, ensure_ascii=False)[1:-1]):
                if phrase not in rest:
                    yield from ((p.suffix, form) for p in files if form.encode() in files[p])
        number = index["docnames"].index(f"learn/{chapter.stem}")
        for word in re.findall(r"\b[a-z]{6,}\b", answers):
            pages = np.atleast_1d(index["terms"].get(word, []))
            if number in pages and word not in rest.lower():
                yield "search", word


def test_a_site_without_solutions_keeps_no_trace_of_them(site, browser, tmp_path, monkeypatch):
    ledger = Ledger.from_json((site / "ledger.json").read_text(encoding="utf-8"))
    monkeypatch.setattr("dhwproof.report.site.build.verify", lambda **_: ledger)
    folder = shutil.copytree(site, tmp_path / "site")
    assert {kind for kind, _ in solutions_in(folder)} == {".html", ".ipynb", "search"}
    done = CliRunner().invoke(app, ["report", "--no-solutions", "--jobs", "1", "-o", str(folder)])
    assert done.exit_code == 0, done.output
    assert list(solutions_in(folder)) == []
    assert not [path for path in folder.rglob("*") if path.suffix in (".py", ".md", ".doctree")]
    assert not (folder / "_sources").exists()
    notebooks = list(folder.glob("learn/*.ipynb"))
    assert len(notebooks) == len(list(site.glob("learn/*.ipynb")))
    page = browser.new_page(offline=True)
    for notebook in notebooks:
        assert "check_answer(" in notebook.read_text(encoding="utf-8")
        assert "source_hidden" not in notebook.read_text(encoding="utf-8")
        page.goto(notebook.with_suffix(".html").as_uri())
        assert page.get_by_text("Replace the dots").first.is_visible()
        assert page.locator(".lesson-answer").count() == 0
