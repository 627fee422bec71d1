"""Judging other codes: one result with `check`, a whole solver with `conform`.

Public: the names that the API page lists. The rest of this package is private.
"""

from dhwproof.validate.checking import check
from dhwproof.validate.conformance.outcomes import CheckOutcome, Conformance
from dhwproof.validate.conformance.runners import Command
from dhwproof.validate.conformance.suite import conform
from dhwproof.validate.verdict.diagnosis import Diagnosis
from dhwproof.validate.verdict.findings import FoundCause

__all__ = ["CheckOutcome", "Command", "Conformance", "Diagnosis", "FoundCause", "check", "conform"]
