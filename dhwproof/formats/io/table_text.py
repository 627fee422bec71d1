"""Splitting a table of text into a header and rows of cells, however it was saved."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

from dhwproof import limits
from dhwproof.errors import InputError, located

T = TypeVar("T")
_DELIMITERS = (";", "\t", ",", "|", " ")
# A spreadsheet's #DIV/0! or #N/A is a failed value, not a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|##+[,;\t])|[%!]|//")
_TRAILING_COMMENT = re.compile(rf"(?<=\s)(?:{_COMMENT.pattern}).*|(?<!#)#\s.*")
_NO_CONTENT = re.compile(r"""[\s,;|"'`=+:_-]*""")
_GROUP = r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]'
# "1 + 2im" and "z (nm)" are one cell each.
_SPACED_CELL = re.compile(rf"(?:{_GROUP}| [+-] | (?=[(\[][^\W\d]+[)\]])|\S)+")
_CELLS = {
    mark: re.compile(rf"((?:{_GROUP}|[^{re.escape(mark)}])*+){re.escape(mark)}")
    for mark in _DELIMITERS[:-1]
}
_LOOK_ALIKES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\xa0\u202f\u2009", "--   ", "\ufeff\u200b")
_NUMBER_LIKE = re.compile(
    r"[^a-z\d]*\d(?:[^a-z]|im|[defijq])*|[+-]?(?:nan|inf\w*)|\*+|#.*|np\..*",
    re.IGNORECASE | re.ASCII,
)
_MAX_LINE = 8 * limits.MAX_NUMBER_CHARACTERS
_MAX_LINES_ABOVE_HEADER = 1_000


class MissingHeader(InputError):
    """No line names the columns."""


class TextTable(NamedTuple):
    """`skipped` names what else the file held, such as other sheets."""

    names: list[str]
    rows: list[list[str]]
    line_numbers: list[int]
    skipped: tuple[str, ...] = ()

    def read_each(self, cells: Iterable[Any], read: Callable[[Any], T]) -> list[T]:
        """`read` of one of the `cells` for each row. An error names its line."""
        results: list[T] = []
        try:
            for cell in cells:
                results.append(read(cell))
        except InputError as error:
            raise InputError(f"line {self.line_numbers[len(results)]}: {error}") from None
        return results


def split_table(
    text: str, *header_tests: Callable[[list[str]], bool], names: list[str] | None = None
) -> TextTable:
    """The rows below the header, which may be a comment. Titles and comments are passed over.

    The first of `header_tests` that any line passes finds the header. `names` stand in for one.
    """
    lines = text.translate(_LOOK_ALIKES).split("\n")
    limits.require_at_most(max(map(len, lines)), _MAX_LINE, "characters in a line")
    if not any(line.strip() for line in lines):
        raise InputError("the file is empty")
    if names is None:
        found = next(filter(None, (_find_header(lines, test) for test in header_tests)), None)
        if found is None:
            raise MissingHeader("no header row names the columns")
        (start, names, delimiter), skipped = found, []
    else:
        first, cells, delimiter = first_numbers(lines)
        start, skipped = first - 1, [f"line {number}" for number, _ in _content(lines[:first], 0)]
        if not _fits(cells, names):
            raise InputError(
                f"line {first + 1} has {len(cells)} values, but {len(names)} are named"
            )
    table = TextTable(names, [], [], tuple(skipped))
    for number, line in _content(lines, start + 1):
        if not table.rows:  # NumPy's savetxt can put a header with commas above spaced rows
            fitting = (d for d in (delimiter, *_DELIMITERS) if _fits(_split(line, d), names))
            delimiter = next(fitting, delimiter)
        cells = _split(line, delimiter)
        if cells[: len(names)] == names:
            continue
        if not _fits(cells, names):
            with located(f"line {number}"):
                raise _wrong_width(cells, names, delimiter)
        table.rows.append(cells + [""] * (len(names) - len(cells)))
        table.line_numbers.append(number)
    return table


def first_numbers(lines: list[str]) -> tuple[int, list[str], str]:
    """The position, the cells and the delimiter of the first row of numbers.

    A few of its cells may be words, so that a row with a failed value is not taken for a title.
    """
    for number, line in _content(lines[:_MAX_LINES_ABOVE_HEADER], 0):
        splits = {mark: _split(line, mark) for mark in _DELIMITERS}
        for mark in sorted(splits, key=lambda mark: mark == "," and _has_decimal_commas(line)):
            cells = splits[mark]
            numbers = [bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells if cell]
            if len(numbers) > 1 and 2 * sum(numbers) > len(numbers):
                return number - 1, cells, mark
    raise MissingHeader("the table has no rows of numbers")


def _has_decimal_commas(line: str) -> bool:
    """As in "0,5 1,5", where the spaces set the cells apart."""
    return bool(re.search(r"\d\s+[-+]?\d", line)) and "." not in line and ", " not in line


def _content(lines: list[str], start: int) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines[start:], start=start + 1):
        if not _COMMENT.match(line.lstrip(' \t"')) and not _NO_CONTENT.fullmatch(line):
            yield number, _TRAILING_COMMENT.sub("", line)


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, list[str], str] | None:
    """The last line that could be the header above the first row of numbers."""
    found = None
    for position, line in enumerate(lines[:_MAX_LINES_ABOVE_HEADER]):
        is_comment = bool(_COMMENT.match(line.lstrip()))
        if found and not is_comment and re.match(r"[\W_]*\d", line):
            break
        bare = _TRAILING_COMMENT.sub("", line.lstrip("#%!/ "))
        for delimiter in _DELIMITERS:
            if is_header(names := _split(bare, delimiter)):
                while not names[-1]:
                    names.pop()
                found = position, names, delimiter
                if not is_comment and delimiter != " ":
                    return found
                break
    return found


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = _SPACED_CELL.findall(" ".join(line.split()))
    elif any(mark in line for mark in '"(['):
        cells = _CELLS[delimiter].findall(line + delimiter)
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _fits(cells: list[str], names: list[str]) -> bool:
    # A row may leave out an empty radius, which no comparison needs.
    needed = len(names) - (names[-1].lower() == "radius")
    return len(cells) >= needed and not any(cells[len(names) :])


def _wrong_width(cells: list[str], names: list[str], delimiter: str) -> InputError:
    commas = delimiter == "," and len(cells) > len(names)
    hint = "; with decimal commas, separate the columns by semicolons" if commas else ""
    return InputError(f"has {len(cells)} values, but the header names {len(names)} columns{hint}")
