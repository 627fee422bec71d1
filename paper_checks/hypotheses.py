"""Hypotheses that reach the check only through the page.

Each hypothesis brings its own parts into the form. So one that is taken off the page is missing
when the check reads it, and the claim fails.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from dhwproof.claims import Claim, Erratum, Form, claim
from dhwproof.claims.wording import parts_of, slots

UNCHECKED = " (This is typed, and the check does not use it.)"


class Given:
    """A hypothesis, with the parts that it prints. One that has none says that it is unchecked."""

    def __init__(self, text: str, **parts: Any) -> None:
        if slots(Form(), [text]) != set(parts):
            raise ValueError(f"a hypothesis must print exactly its own parts: {text}")
        self.text, self.parts = text if parts else text + UNCHECKED, parts


def conditional(
    id: str,
    *,
    given: Sequence[Given],
    form: Form,
    controls: Mapping[str, Mapping[str, Any]],
    erratum: Erratum | None = None,
    **details: Any,
) -> Callable[[Callable[..., object]], Claim]:
    """A `claim` under these hypotheses."""
    assumed = {name: part for each in given for name, part in each.parts.items()}
    parts = dict(**parts_of(form), **assumed, on_the_page=tuple(given))  # no name may occur twice
    return claim(
        id,
        hypotheses=[each.text for each in given],
        form=Form(**parts),
        controls={name: Form(**{**parts, **changes}) for name, changes in controls.items()},
        erratum=erratum and replace(erratum, form=Form(**{**parts, **erratum.form})),
        **details,
    )
