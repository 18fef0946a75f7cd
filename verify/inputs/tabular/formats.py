"""Files that are not text: those that a library reads, and the names of the others."""

import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from truedigits.algorithms.errors import InputError, quoted
from truedigits.algorithms.limits import FILE_SIZE

from .cells import Grid, frame_rows, grid_of

ACCEPTED = "Give CSV or other text, JSON, a workbook, Parquet or .npy."
INFLATION = 10
"""How much larger than the limit on a file it may be once it is unpacked."""
_OTHERS = {
    "a PDF document": (b"%PDF",),
    "an RTF document": (b"{\\rtf",),
    "an image": (b"\x89PNG", b"\xff\xd8\xff", b"GIF8", b"II*\0", b"MM\0*"),
    "an SQLite database": (b"SQLite format",),
    "an Access database": (b"\0\1\0\0Standard ",),
    "an R data file": (b"RDX2", b"RDX3", b"X\n\0\0\0"),
    "a Python pickle": (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
    "an HDF5 file": (b"\x89HDF",),
    "a netCDF file": (b"CDF\1", b"CDF\2"),
    "a MATLAB file": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "an Arrow or Feather file": (b"ARROW1", b"FEA1"),
    "an Avro file": (b"Obj\1",),
    "a SAS file": (b"\0" * 12 + b"\xc2\xea\x81\x60", b"HEADER RECORD***"),
    "a Stata file": (b"<stata_dta>", b"r\2\1\0", b"s\2\1\0"),
    "an SPSS file": (b"$FL2", b"$FL3"),
    "a bzip2 file": tuple(b"BZh%d1AY" % level for level in range(1, 10)),
    "an xz file": (b"\xfd7zXZ",),
    "a Zstandard file": (b"\x28\xb5\x2f\xfd",),
    "a 7z archive": (b"7z\xbc\xaf",),
    "a RAR archive": (b"Rar!\x1a",),
    "an HTML document": (b"<!DOCTYPE html", b"<!doctype html", b"<html", b"<HTML", b"<table"),
    "an XML document": (b"<?xml",),
}


def unpacked(data: bytes) -> bytes:
    try:
        inner = gzip.GzipFile(fileobj=io.BytesIO(data)).read(INFLATION * FILE_SIZE.value + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file ({quoted(error)}). Pack it again.") from None
    FILE_SIZE.check(len(inner) / INFLATION, "the unpacked file")
    return inner


def refuse_others(data: bytes) -> None:
    start = data[:100].removeprefix(b"\xef\xbb\xbf").lstrip()
    name = next((name for name, marks in _OTHERS.items() if start.startswith(marks)), None)
    if name := name or ("a tar archive" if data[257:262] == b"ustar" else None):
        raise InputError(f"is {name}, which is not read. {ACCEPTED}")


@contextmanager
def library(kind: str) -> Iterator[None]:
    """A library passes on whatever a damaged file raises, and warns of parts that are not read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":  # a panic in Rust
            raise
        raise InputError(f"is not a sound {kind} ({quoted(error)}). Save it again, or as CSV.") from None


def parquet_grid(data: bytes) -> Grid:
    from fastparquet import ParquetFile

    with library("Parquet file"):
        frame = ParquetFile(io.BytesIO(data)).to_pandas()
        if frame.index.names in (["index"], ["__index_level_0__"]):  # what the writers call an index with no name
            frame = frame.rename_axis(None)
        counts_rows = frame.index.name is None and list(frame.index) == list(range(len(frame)))
        return Grid(frame_rows(frame, None if counts_rows else ""), "Parquet", typed=True)


def array_grid(data: bytes) -> Grid:
    with library(".npy file of numbers"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    if names := array.dtype.names:
        return Grid(grid_of([names, *array.ravel()], 0), ".npy", typed=True)
    if array.dtype.kind not in "fiu" or array.squeeze().ndim > 2:
        raise InputError(f"holds {array.dtype} in the shape {array.shape}. Give real numbers, in a vector or a table.")
    return Grid(grid_of(array.squeeze() if array.squeeze().ndim == 2 else array.reshape(-1, 1)), ".npy", typed=True)
