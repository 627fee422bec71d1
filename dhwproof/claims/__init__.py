"""Claims, their checks and controls, and the ledger. Nothing here knows about any one paper.

Public: the names that the API page lists. The rest of this package is private.
"""

from dhwproof.claims.claim import Claim, Erratum, Evidence, Finding, Item, Source, claim
from dhwproof.claims.exhibits import Panel, Series
from dhwproof.claims.ledger import Ledger
from dhwproof.claims.run import Run
from dhwproof.claims.wording import Form

__all__ = [
    "Claim",
    "Erratum",
    "Evidence",
    "Finding",
    "Form",
    "Item",
    "Ledger",
    "Panel",
    "Run",
    "Series",
    "Source",
    "claim",
]
