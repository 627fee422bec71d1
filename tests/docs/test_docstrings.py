"""Every public name documents its parameters and its result, with an example that runs."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import pytest

import dhwproof

API_PAGE = Path(__file__).resolve().parents[2] / "docs" / "manual" / "api.md"
DIRECTIVE = re.compile(r"^\.\. auto\w+:: ([\w.]+)(\(\))?\n(?: +:members:(.*))?", re.MULTILINE)
# A summary, known sections, each parameter and no other, and the result.
NUMPYDOC_CHECKS = {"GL06", "GL08", "SS01", "PR01", "PR02", "PR07", "RT01"}
SLOW = {"dhwproof.build_report", "dhwproof.conform"}
PEERS = {"dhwproof.adapters.from_abtem": "abtem", "dhwproof.adapters.from_py4dstem": "py4DSTEM"}


def resolve(name):
    """An attribute before a module of the same name, as `from ... import` has it."""
    parent, _, last = name.rpartition(".")
    return (parent and getattr(resolve(parent), last, None)) or importlib.import_module(name)


def public_names():
    """Each name with whether users call it, and its `:members:` option if it has one."""
    names = [f"dhwproof.{name}" for name in dhwproof.__all__]
    names += [f"dhwproof.beam_sets.{name}" for name in dhwproof.beam_sets.__all__]
    found = {name: (True, None) for name in names if callable(resolve(name))}
    for match in DIRECTIVE.finditer(API_PAGE.read_text(encoding="utf-8")):
        name, only_returned, members = match.groups()
        found[f"dhwproof.{name.removeprefix('dhwproof.')}"] = (not only_returned, members)
    return found


PUBLIC = public_names()


def listed_methods(owner, members):
    names = [] if members is None else members.replace(",", " ").split() or vars(owner)
    found = {name: getattr(owner, name, None) for name in names if not name.startswith("_")}
    return {name: each for name, each in found.items() if callable(each)}


def faults_of_call(item):
    """numpydoc's findings, and a missing Raises, which it does not look for."""
    validate = pytest.importorskip("numpydoc.validate")
    docstring = validate.get_doc_object(item)
    errors = validate.validate(docstring)["errors"]
    yield from (message for code, message in errors if code in NUMPYDOC_CHECKS)
    raises = not inspect.isclass(item) and re.search(r"(?m)^ +raise ", inspect.getsource(item))
    if raises and not docstring["Raises"]:
        yield "No Raises section found"


def example_code(item):
    examples = doctest.DocTestParser().get_examples(item.__doc__ or "")
    return "".join(each.source for each in examples if not each.options.get(doctest.SKIP))


def faults(item, is_called=True, members=None):
    is_exception = inspect.isclass(item) and issubclass(item, BaseException)
    found = list(faults_of_call(item)) if is_called and not is_exception else []
    if not example_code(item):
        found.append("no example")
    for name, method in listed_methods(item, members).items():
        found += [f"{name}: {fault}" for fault in faults_of_call(method)]
        if f".{name}(" not in example_code(item) + example_code(method):
            found.append(f"{name}: no example")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    assert faults(resolve(name), *PUBLIC[name]) == []


def test_a_poor_docstring_is_noticed():
    def poor(depth, beam) -> int:
        """Mentions `depth` in passing.

        Parameters
        ----------
        beam : tuple
        old : int
            Removed long ago.
        """
        if depth < 0:
            raise ValueError
        return 1

    words = ["{'depth'} not", "Unknown parameters {'old'}", '"beam" has no', "Returns", "Raises"]
    assert all(a in b for a, b in zip([*words, "no example"], faults(poor), strict=True))


def marked(name):
    marks = [pytest.mark.slow] * (name in SLOW) + [pytest.mark.peers] * (name in PEERS)
    return pytest.param(name, marks=marks)


@pytest.mark.parametrize("name", [marked(name) for name in PUBLIC])
def test_its_example_runs(name, tmp_path, monkeypatch):
    if name in PEERS:
        pytest.importorskip(PEERS[name])
    monkeypatch.chdir(tmp_path)
    item, report, runner = resolve(name), [], doctest.DocTestRunner(verbose=False)
    for each in [item, *listed_methods(item, PUBLIC[name][1]).values()]:
        test = doctest.DocTestParser().get_doctest(each.__doc__ or "", {}, name, None, 0)
        runner.run(test, out=report.append)
    assert not report, "".join(report)
