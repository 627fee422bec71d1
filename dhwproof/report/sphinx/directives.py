"""The directives and roles that cite claims, and the domain that knows where each is shown."""

from __future__ import annotations

from collections.abc import Callable, Set
from decimal import Decimal
from typing import Any, ClassVar

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.builders import Builder
from sphinx.domains import Domain
from sphinx.environment import BuildEnvironment
from sphinx.util.docutils import ReferenceRole, SphinxDirective, SphinxRole
from sphinx.util.nodes import make_refnode

from dhwproof.claims.ledger import Entry
from dhwproof.errors import InputError, located, quoted, unknown_name
from dhwproof.report import markup
from dhwproof.report.sphinx import claim_view
from dhwproof.report.sphinx.exhibits import exhibit_nodes
from dhwproof.report.sphinx.live import live_claims
from dhwproof.report.status import STATUSES, status_of

Inline = tuple[list[nodes.Node], list[nodes.system_message]]


class ClaimDomain(Domain):
    """Per document: the claims that it shows, and the faults that must fail the build."""

    name = claim_view.DOMAIN
    label = "dhwproof"
    initial_data: ClassVar[dict[str, Any]] = {"shown": {}, "faults": {}}

    def clear_doc(self, docname: str) -> None:
        for table in self.initial_data.keys() - {"version"}:
            self.data[table].pop(docname, None)

    def merge_domaindata(self, docnames: Set[str], otherdata: dict[str, Any]) -> None:
        for table in self.initial_data.keys() - {"version"}:
            self.data[table] |= {k: v for k, v in otherdata[table].items() if k in docnames}

    def home(self, claim_id: str) -> str | None:
        """The page that shows a claim. One of the report's own chapters comes before any other."""
        homes = [(ids[claim_id], doc) for doc, ids in self.data["shown"].items() if claim_id in ids]
        return str(min(homes)[1]) if homes else None

    def resolve_xref(
        self,
        env: BuildEnvironment,
        fromdocname: str,
        builder: Builder,
        typ: str,
        target: str,
        node: pending_xref,
        contnode: nodes.Element,
    ) -> nodes.reference | None:
        if (home := self.home(target)) is None:
            return None
        anchor = claim_view.anchor(target)
        return make_refnode(builder, fromdocname, home, anchor, contnode, node["hint"])

    def resolve_any_xref(self, *arguments: Any, **options: Any) -> list[Any]:
        return []


def note_shown(env: BuildEnvironment, claim_id: str, node: nodes.Element, rank: int = 1) -> None:
    """Make `node` the target of links to the claim, unless one of lower rank shows it too."""
    shown = env.get_domain(claim_view.DOMAIN).data["shown"].setdefault(env.docname, {})
    if claim_id not in shown:
        shown[claim_id] = rank
        node["ids"] = [claim_view.anchor(claim_id)]


def note_fault(env: BuildEnvironment, line: int, message: str) -> None:
    faults = env.get_domain(claim_view.DOMAIN).data["faults"]
    faults.setdefault(env.docname, []).append((line, message))


def guarded(
    env: BuildEnvironment, line: int, make: Callable[[], list[nodes.Node]]
) -> list[nodes.Node]:
    """The nodes from `make`, or none and a fault. The page is read again at every build."""
    env.note_reread()
    try:
        return make()
    except InputError as error:
        note_fault(env, line, str(error))
        return []


def cited(env: BuildEnvironment, line: int, claim_id: str) -> Entry:
    entry = live_claims(env).ledger(claim_id)[claim_id]
    if not entry.passed and not env.config.dhwproof_show_failures:
        note_fault(env, line, f"the claim {claim_id} failed: {'; '.join(entry.failures)}")
    return entry


def _missing(entry: Entry, kind: str, name: str, known: list[str]) -> list[nodes.Node]:
    """A failed check may have stopped before it recorded what the page asks for."""
    if entry.passed:
        with located(entry.id):
            raise unknown_name(kind, name, known)
    return [claim_view.reference(entry.id, claim_view.badge(STATUSES["failed"]))]


class ClaimDirective(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return guarded(self.env, self.lineno, self._card)

    def _card(self) -> list[nodes.Node]:
        entry = cited(self.env, self.lineno, self.arguments[0])
        ledger = live_claims(self.env).ledger(entry.id)
        with located(entry.id):
            card = claim_view.ClaimView(entry, ledger).card()
        note_shown(self.env, entry.id, card)
        return [card]


class ExhibitDirective(SphinxDirective):
    required_arguments = 2

    def run(self) -> list[nodes.Node]:
        return guarded(self.env, self.lineno, self._exhibit)

    def _exhibit(self) -> list[nodes.Node]:
        claim_id, name = self.arguments
        entry = cited(self.env, self.lineno, claim_id)
        named = {each["name"]: each for each in entry.exhibits if each.get("name")}
        if name not in named:
            return [markup.paragraph(_missing(entry, "exhibit", name, list(named)))]
        with located(entry.id):
            shown = exhibit_nodes([named[name]])
        return [*shown, markup.paragraph("From ", claim_view.link(entry), classes="dhw-credit")]


class ClaimRole(ReferenceRole):
    def run(self) -> Inline:
        return guarded(self.env, self.lineno, self._link), []

    def _link(self) -> list[nodes.Node]:
        entry = cited(self.env, self.lineno, self.target)
        return [claim_view.link(entry, markup.inline(self.title))]


class VerifiedRole(SphinxRole):
    def run(self) -> Inline:
        return guarded(self.env, self.lineno, self._value), []

    def _value(self) -> list[nodes.Node]:
        claim_id, _, rest = self.text.partition(":")
        name, _, spec = rest.partition(":")
        entry = cited(self.env, self.lineno, claim_id)
        if not entry.passed or name not in entry.values:
            return _missing(entry, "value", name, list(entry.values))
        text = formatted(entry.values[name], spec)
        value = markup.span(text, classes=f"dhw-value dhw-{status_of(entry).key}")
        return [claim_view.reference(claim_id, value, hint=f"{name}, from {claim_id}")]


def formatted(value: Any, spec: str) -> str:
    """`value` in Python's format `spec`. A long decimal held as a string is rounded exactly."""
    if value is None:
        raise InputError("the value is not a finite number")
    try:
        if isinstance(value, str):
            return format(Decimal(value), spec) if spec else value
        return format(value, spec or (".6g" if isinstance(value, float) else ""))
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(f"cannot write {quoted(value)} in the format {quoted(spec)}") from None
