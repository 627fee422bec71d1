"""A derived claim of this paper, which proves that solutions exist and defines its notation."""

from collections.abc import Callable, Sequence
from typing import Any

from dhwproof import derive
from dhwproof.claims import Claim
from dhwproof.symbolic.inference.terms import Evolution
from paper_checks.deriving.notation import EXCITATION, WEIGHTED


def derived(
    id: str, *, bounds: Sequence[derive.Bound], known: Sequence[Any] = (), **details: Any
) -> Callable[[Callable[..., Any]], Claim]:
    uses = ["proposition-3.1"] * any(each.left.has(Evolution) for each in bounds)
    return derive.derived(
        id, bounds=bounds, uses=uses, known=[EXCITATION, WEIGHTED, *known], **details
    )
