"""The one place that reads users' files and writes outputs."""

from __future__ import annotations

import codecs
import os
import secrets
from collections.abc import Callable
from pathlib import Path

from dhwproof import limits
from dhwproof.errors import InputError, located

PathLike = str | os.PathLike[str]

_BYTE_ORDER_MARKS = (  # UTF-32 comes first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike) -> bytes:
    """The content of a file within the size limit. Errors leave naming the file to the caller."""
    try:
        with Path(path).open("rb") as stream:
            content = stream.read(limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError("no such file") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(content) > limits.MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    return content


def is_code_page(content: bytes) -> bool:
    """Whether the text is in no Unicode encoding, so that `decode` has to guess."""
    return _wide_encoding(content) is None and content.decode(errors="ignore").encode() != content


def decode(content: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    if is_code_page(content):
        # Keys and numbers are ASCII in every code page, so a wrong guess cannot change them.
        text = content.decode("cp1252", errors="replace")
    else:
        encoding = _wide_encoding(content) or "utf-8"
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"the file begins as {encoding.upper()} text but is not") from None
    if "\0" in text:
        raise InputError("this is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: PathLike) -> str:
    """The decoded text of a file. Errors leave naming the file to the caller."""
    return decode(read_bytes(path))


def require_writable(path: PathLike, is_ours: Callable[[bytes], bool]) -> None:
    """Refuse an output path that holds anything but an earlier output of the same kind.

    Call this before long work; `write_output` checks again.
    """
    target = Path(path)
    with located(path):
        try:
            if not target.exists():
                if not target.resolve().parent.is_dir():
                    raise InputError("its folder does not exist")
            elif not target.is_file():
                raise InputError("is not a regular file; name a file to write")
            elif target.stat().st_size and not is_ours(target.read_bytes()):
                raise InputError(
                    "exists and is not an unchanged dhwproof output; move it or choose another name"
                )
        except OSError as error:
            raise InputError(f"cannot write it: {error.strerror}") from None


def write_output(path: PathLike, content: str | bytes, is_ours: Callable[[bytes], bool]) -> None:
    """Write a file whole or not at all. `is_ours` says whether existing content may be replaced."""
    require_writable(path, is_ours)
    target = Path(path).resolve()
    draft = target.with_name(f".dhwproof-{secrets.token_hex(8)}.tmp")
    try:
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def _wide_encoding(content: bytes) -> str | None:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if marked is None and b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return marked
