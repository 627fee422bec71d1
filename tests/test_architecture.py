"""Imports point one way. docs/manual/architecture.md explains the layers."""

import ast
from pathlib import Path

import pytest

import dhwproof

PACKAGE = Path(dhwproof.__file__).parent
GROUND = {"errors", "limits", "parallel", "version"}
CORE = GROUND | {"model", "symbolic", "solvers", "formats", "claims", "examples"}
TOOLS = CORE | {"bounds", "validate", "imaging", "crystals"}
MAY_IMPORT = {
    **dict.fromkeys(GROUND, GROUND),
    "model": GROUND,
    "claims": GROUND,
    "symbolic": GROUND | {"model"},
    "solvers": GROUND | {"model"},
    "formats": GROUND | {"model", "solvers.solution"},
    "examples": GROUND | {"model", "formats"},
    **dict.fromkeys(TOOLS - CORE, CORE),
    **dict.fromkeys(["report", "testing", "adapters"], TOOLS),
    "cli": TOOLS | {"report"},
    "__init__": TOOLS | {"report"},
    "__main__": {"cli"},
}


def imports(path):
    """Every imported name in full, also from inside functions."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path}: a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def sources():
    return [path for path in PACKAGE.rglob("*.py") if "_docs" not in path.parts]


def test_imports_point_one_way():
    wrong = []
    for path in sources():
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = tuple(f"dhwproof.{name}." for name in {part, *MAY_IMPORT[part]})
        wrong += [
            f"{path.relative_to(PACKAGE)} imports {name}"
            for name in imports(path)
            if name.startswith(("dhwproof", "paper_checks")) and not f"{name}.".startswith(allowed)
        ]
    assert wrong == []


@pytest.mark.parametrize("peer", ["abtem", "py4DSTEM"])
def test_only_its_adapter_imports_a_peer(peer):
    users = {path for path in sources() if any(n.split(".")[0] == peer for n in imports(path))}
    assert users == {PACKAGE / "adapters" / f"{peer.lower()}.py"}


def test_every_public_name_loads():
    assert [name for name in dhwproof.__all__ if not hasattr(dhwproof, name)] == []
    assert callable(dhwproof.solve)
