"""Writing dhwproof's own tables in the format that a file's ending says."""

from __future__ import annotations

import gzip
import io
import re
from collections.abc import Callable, Iterable
from pathlib import Path

from dhwproof.errors import InputError
from dhwproof.formats.io import files, seals
from dhwproof.formats.io.files import PathLike

HEADER = re.compile(
    r"(k0x[\w,\t]*)?z[,\t]h[,\t]k[,\t](l[,\t])?re[,\t]im[,\t]intensity[,\t]radius\n"
)
# Endings that promise another format. One that promises none, such as .dat or .1, gets CSV.
_OTHER_FORMATS = re.compile(
    r"\.(np[yz]|mat|h5|he5|hdf5?|nxs|nc|emd|hspy|zarr|xls[xmb]?|ods|json[l5]?|toml|ya?ml|xml|html?"
    r"|md|tex|pdf|docx?|png|svg|tiff?|jpe?g|gif|bmp|eps|dm[34]|mrc|fits|parquet|feather|arrow|pkl"
    r"|pickle|pt|rds|rdata|jld2?|db|sqlite3?|bin|cif|py|ipynb|m|zip|tar|tgz|gz|bz2|xz|zst|7z)"
)
_TABLES = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
_QUICK_COMPRESSION = 3  # digits hardly shrink further


def is_archive(path: PathLike) -> bool:
    return Path(path).suffix.lower() == ".npz"


def names_a_format(path: PathLike) -> bool:
    """Whether the file's ending promises more than plain text."""
    return bool(_OTHER_FORMATS.fullmatch(ending := Path(path).suffix.lower())) or ending in _TABLES


def require_writable_table(path: PathLike, rows: int | None = None) -> None:
    """Refuse, before long work, a path that a table of so many rows, or arrays, cannot go to."""
    if is_archive(path):
        files.require_writable(path)
    elif _OTHER_FORMATS.fullmatch(ending := _text_ending(path)):
        raise InputError(
            f"{path}: a table is not written as {ending}; use .csv, .tsv, .csv.gz or .npz"
        )
    else:
        files.require_writable(path, _earlier_table(rows))


def write_table(path: PathLike, pieces: Iterable[str]) -> None:
    """Write the sealed text of a CSV table as it is, with tabs, or compressed."""
    require_writable_table(path)
    if _TABLES.get(_text_ending(path)) == "\t":
        text = seals.unsealed("".join(pieces).encode()).decode()
        pieces = seals.sealed_table([text.replace(",", "\t")])
    stream = io.BytesIO()
    stream.writelines(piece.encode() for piece in pieces)
    content = stream.getvalue()
    is_earlier = _earlier_table(content.count(b"\n") - 1)
    if Path(path).suffix.lower() == ".gz":
        content = gzip.compress(content, _QUICK_COMPRESSION, mtime=0)
    files.write_output(path, content, is_earlier)


def _text_ending(path: PathLike) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _earlier_table(rows: int | None) -> Callable[[bytes], bool]:
    return lambda content: (
        HEADER.match(content[:200].decode("latin-1")) is not None
        and rows in (None, content.count(b"\n") - 1)
    )
