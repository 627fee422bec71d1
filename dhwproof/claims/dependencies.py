"""Finding the claims that a claim uses, from what its code refers to."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from types import CodeType, FunctionType, ModuleType

from dhwproof.claims.claim import Claim
from dhwproof.claims.wording import parts_of


def with_found_uses(claims: Sequence[Claim]) -> list[Claim]:
    """Each claim also uses those that its code names, and those that establish what it names.

    A claim on which the establishing one rests is exempt: the two examine the same object.
    """
    owners = {id(thing): claim.id for claim in claims for thing in claim.establishes}
    packages = {
        _package(thing) for claim in claims for thing in (claim.check, *claim.establishes)
    } - {"sympy"}
    reached = {claim.id: _reached(claim, packages, owners) for claim in claims}
    uses = {
        claim.id: [*claim.uses, *(x.id for x in reached[claim.id] if isinstance(x, Claim))]
        for claim in claims
    }
    for claim in claims:
        for thing in reached[claim.id]:
            if (owner := owners.get(id(thing))) and claim.id not in _foundations(owner, uses):
                uses[claim.id].append(owner)
    return [replace(claim, uses=tuple(dict.fromkeys(uses[claim.id]))) for claim in claims]


def _foundations(name: str, uses: dict[str, list[str]]) -> set[str]:
    found, waiting = set(), [name]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += uses.get(name, ())
    return found


def _reached(claim: Claim, packages: set[str], owners: dict[int, str]) -> list[object]:
    """All that the check and the form refer to, through the functions of these packages."""
    found: dict[int, object] = {id(claim): claim}
    waiting: list[object] = [claim.check, claim.form, *parts_of(claim.form).values()]
    while waiting:
        if id(thing := waiting.pop(0)) in found:
            continue
        found[id(thing)] = thing
        if owners.get(id(thing), claim.id) != claim.id:
            continue  # its own claim answers for what lies behind it
        if isinstance(thing, partial):
            waiting += [thing.func, *thing.args, *thing.keywords.values()]
        elif callable(thing) and _package(thing) in packages:
            waiting += [thing.__wrapped__] if hasattr(thing, "__wrapped__") else []
            waiting += _named_by(thing) if isinstance(thing, FunctionType) else []
    return list(found.values())[1:]


def _package(thing: object) -> str:
    return str(getattr(thing, "__module__", "")).partition(".")[0]


@cache
def _named_by(function: FunctionType) -> list[object]:
    """Its globals, the attributes that it reads of modules, its closure and its defaults."""
    names = list(dict.fromkeys(_names(function.__code__)))
    found = [function.__globals__[name] for name in names if name in function.__globals__]
    found += [*inspect.getclosurevars(function).nonlocals.values(), *(function.__defaults__ or ())]
    modules = [vars(each) for each in found if isinstance(each, ModuleType)]
    return found + [module[name] for module in modules for name in names if name in module]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    inner: Iterable[CodeType] = (each for each in code.co_consts if isinstance(each, CodeType))
    for each in inner:
        yield from _names(each)
