"""Parsing CIF text, and forgiving its faults where they lie in items that no crystal depends on."""

from __future__ import annotations

import re
from collections.abc import Iterator

from gemmi import cif

from dhwproof.errors import InputError

_ESSENTIAL = re.compile(
    r"_cell_(length|angle)_\w+|_atom_site_(fract_.|label|type_symbol|occupancy|calc_flag)"
    r"|_atom_site_([ub]_iso_or_equiv|aniso_(label|\w+_\d\d))"
    r"|_(symmetry_)?space_group_(name_(h-m(_alt)?|hall)|it_\w+|symop_operation_xyz)"
    r"|_symmetry_(int_tables_number|equiv_pos_as_xyz)"
)
# These only serve to cross-check the file.
_REMARK = re.compile(
    r"_chemical_formula_sum|_cell_(volume|formula_units_z)|_diffrn_ambient_temp\w+"
)
_MAY_HAVE_SPACES = re.compile(r"_chemical_formula_sum|.*space_group_name.*")
_TAG = re.compile(r"(?<!\S)_\S+")
_TEXT_FIELD = re.compile(r"(?ms)^;.*?^;")


def read_blocks(text: str) -> list[cif.Block]:
    if not text.strip():
        raise InputError("the file is empty")
    plain = text.replace("\N{MINUS SIGN}", "-").replace("\xa0", " ")
    # Newer dictionaries write _cell.length_a for _cell_length_a.
    plain = re.sub(r"(?m)^([ \t]*_\w+)\.(?=\w)", r"\1_", plain)
    try:
        return _parsed(plain)
    except InputError:
        return _parsed("".join(_tidied(plain)))


def _parsed(text: str) -> list[cif.Block]:
    try:
        return list(cif.read_string(text.encode("ascii", errors="replace")))
    except (ValueError, RuntimeError) as error:
        cause = re.sub(r"^(?:data|string):(\d+)\S*", r"line \1:", str(error))
        raise InputError(f"not a valid CIF file: {' '.join(cause.split())[:100]}") from None


def _tidied(text: str) -> Iterator[str]:
    """Without unused items and harmless repeats, and with every line where it was."""
    seen: dict[str, str] = {}
    for item in _items(text):
        first, *others = item.lower().split(maxsplit=1) or [""]
        tags = [tag.lower() for tag in _TAG.findall(_TEXT_FIELD.sub("", item))]
        blank = "\n" * item.count("\n")
        if first.startswith("data_"):
            seen.clear()
            yield item
        elif not any(_ESSENTIAL.fullmatch(tag) for tag in tags) and not _REMARK.fullmatch(first):
            yield blank if first.startswith(("_", "loop_")) else item
        elif first == "loop_":
            yield _with_distinct_unused_tags(item, seen)
        elif len(tags) > 1:
            yield item
        else:
            value = _value(first, item.strip()[len(first) :] if others else "")
            is_remark = _REMARK.fullmatch(first)
            if value is None:
                yield blank if is_remark else item
            elif not value or seen.get(first) == value or (first in seen and is_remark):
                yield blank
            else:  # an essential item that comes again with another value is still refused
                seen[first] = value
                yield f'{first} "{value}"{blank}'


def _items(text: str) -> Iterator[str]:
    """The text in pieces, each from a line that begins a block, a loop, or a tag outside one."""
    lines: list[str] = []
    in_text_field = in_loop_header = False
    for line in re.findall(r".*\n|.+", text):
        in_text_field ^= line.startswith(";")
        start = "" if in_text_field else line.lstrip().lower()
        if start.startswith(("data_", "loop_")) or (start.startswith("_") and not in_loop_header):
            yield "".join(lines)
            lines, in_loop_header = [], start.startswith("loop_")
        if in_text_field or not all(w.startswith(("_", "loop_")) for w in _words(start)):
            in_loop_header = False
        lines.append(line)
    yield "".join(lines)


def _words(line: str) -> list[str]:
    return re.sub(r"(?m)(?<!\S)#.*", "", line).split()


def _value(tag: str, written: str) -> str | None:
    """Empty if there is none, and None if it is not clear what it is."""
    words = _words(written.replace("\n;", "\n"))
    value = " ".join(words).strip("'\"").strip()
    is_clear = '"' not in value and (len(words) < 2 or _MAY_HAVE_SPACES.fullmatch(tag))
    return ("" if value in ("?", ".") else value) if is_clear else None


def _with_distinct_unused_tags(loop: str, seen: dict[str, str]) -> str:
    def renamed(match: re.Match[str]) -> str:
        if _ESSENTIAL.fullmatch(match[0].lower()):
            return match[0]
        name = f"_unused_{len(seen)}"
        seen[name] = ""
        return name

    return _TAG.sub(renamed, loop)
