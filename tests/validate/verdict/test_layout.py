"""Whatever the terminal says of a diagnosis, the page and the notebook say too."""

import html
import re

import pytest

from dhwproof import check, check_potential
from dhwproof.report.check_page import page
from dhwproof.report.drawing import figures
from dhwproof.report.notebook import parts
from dhwproof.report.notebook.display import to_html
from tests.validate.unlisted_faults import generated


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    for module in (figures, parts):
        monkeypatch.setattr(module, "render", lambda *_: b"")


def words(text):
    return html.unescape(re.sub(r"<[^<>]*>", " ", text)).replace(":", " ").split()


def says_all_in_order(markup, diagnosis):
    shown = iter(words(markup))
    return all(word in shown for word in words(html.escape(str(diagnosis))))


def test_recovered_values_beside_a_cause():
    diagnosis = check(*generated(2002)[:2])
    assert "yours/ours" in str(diagnosis) and "conjugated (convention)" in str(diagnosis)
    assert says_all_in_order(page(diagnosis, "title"), diagnosis)
    assert says_all_in_order(to_html(diagnosis), diagnosis)


@pytest.mark.parametrize(
    ("table", "shown"),
    [
        ({(1, 1, 1): 4.34 - 4.83j, (2, 2, 0): 6.17 + 0j}, "potential-conjugated (convention)"),
        ({(1, 1, 1): 0, (2, 2, 0): 0}, "allowances"),
    ],
)
def test_causes_and_worst_rows_of_structure_factors(table, shown):
    diagnosis = check_potential("GaAs", table, voltage=200)
    assert shown in str(diagnosis)
    assert says_all_in_order(to_html(diagnosis), diagnosis)
