"""Judging other codes: one result with `check`, a whole solver with `conform`."""

from dhwproof.validate.checking import check
from dhwproof.validate.conformance.outcomes import CheckOutcome, Conformance
from dhwproof.validate.conformance.solvers import Command
from dhwproof.validate.conformance.suite import conform
from dhwproof.validate.diagnosis import Diagnosis, FoundCause

__all__ = ["CheckOutcome", "Command", "Conformance", "Diagnosis", "FoundCause", "check", "conform"]
