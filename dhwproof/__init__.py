"""Verified mathematics and certified reference solutions for the Darwin-Howie-Whelan equations.

The names in `__init__.pyi`, `claims`, `derive`, `testing` and `adapters` are the
public API. They load on first use, so that importing the package stays quick.
"""

import sys


def __getattr__(name: str) -> object:
    # Attached on first use: the command cannot handle Ctrl-C until this file has run.
    import lazy_loader

    find, _, names = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=find, __all__=names)
    return names if name == "__all__" else find(name)


def __dir__() -> list[str]:
    return list(sys.modules[__name__].__all__)


if "IPython" in sys.modules and (_shell := sys.modules["IPython"].get_ipython()):
    from dhwproof.report.notebook.display import register

    register(_shell)
