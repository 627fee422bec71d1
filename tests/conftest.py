import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Test processes run side by side; BLAS threads on top of that only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests start an interpreter, which would otherwise compile the package anew each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# As the commands do, spend memory to save time.
gc.set_threshold(50_000)
os.environ.setdefault("SYMPY_CACHE_SIZE", "100000")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Reference material that lies beside some checkouts and is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("no reference material beside this checkout")
    return folder


@pytest.fixture(scope="session")
def built_ledger():
    """The ledger of the report that DHWPROOF_SITE names, which spares running its claims again."""
    from dhwproof.claims import Ledger

    site = os.environ.get("DHWPROOF_SITE")
    return Ledger.from_json(Path(site, "ledger.json").read_text(encoding="utf-8")) if site else None


@pytest.fixture
def run_cli(tmp_path):
    """Runs the command as a user would, in the test's own folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "dhwproof", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker(pytest.mark.reference)
