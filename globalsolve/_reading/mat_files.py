"""Numbers, text and structs from MATLAB's .mat files. Nothing in one is run.

scipy reads them, but trusts each size and type, and a wrong one can crash the interpreter. So it is
given a copy that holds only what has been checked here.
"""

import io
import math
import os
import struct
import warnings
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from globalsolve._reading import limits
from globalsolve._support.errors import InputError

_HEADER = 128
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15
#: The bytes of one element, by the type of the data.
_WIDTHS = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_CELL, _STRUCT, _TEXT, _NUMBERS = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800
_SAVE_AGAIN = "In MATLAB or Octave, load it and save it again with `save('-v7', ...)`."
_FOREIGN = {
    b"MATLAB 7.3": "it is in MATLAB's HDF5 format (-v7.3)",
    b"\x89HDF": "it is in the HDF5 format",
    b"# Created by Octave": "it is in Octave's text format",
    b"Octave-1-": "it is in Octave's binary format",
}


class Unreadable(InputError):
    """Its message is the cause, without the file's name."""


def read_mat(path: Path, names: Collection[str] = ()) -> dict[str, Any]:
    """The variables, or those in `names`, as `scipy.io.loadmat` gives them.

    Objects, function handles, and sparse or complex matrices come as empty cells.
    """
    from scipy.io import loadmat

    data = _bytes_of(path)
    try:
        checked = _Checker(data).variables(names)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = loadmat(io.BytesIO(checked), mat_dtype=True)
    except Unreadable:
        raise
    except (ValueError, TypeError, LookupError, OSError, zlib.error, struct.error) as cause:
        raise Unreadable(f"it is damaged ({cause}). Save it again.") from None
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _bytes_of(path: Path) -> bytes:
    if not os.path.isfile(path):
        raise Unreadable("this is no file." if os.path.exists(path) else "there is no such file.")
    try:
        if path.stat().st_size > limits.MAT_BYTES:
            raise Unreadable(_too_large("it is"))
        data = path.read_bytes()
    except OSError as cause:
        raise Unreadable(f"it cannot be read ({cause.strerror}).") from None
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise Unreadable(f"{what}. {_SAVE_AGAIN}")
    if data[124:_HEADER] not in (b"\0\1IM", b"\1\0MI") or 0 in data[:4]:
        raise Unreadable("it is not a .mat file of MATLAB 5 or later.")
    return data


def _too_large(what: str) -> str:
    return (
        f"{what} over the limit of {limits.MAT_BYTES // 10**6} MB. Save only what is needed: "
        "`oo_ = struct('dr', oo_.dr, 'exo_steady_state', oo_.exo_steady_state); save small M_ oo_`."
    )


class _Checker:
    def __init__(self, data: bytes) -> None:
        self._data = memoryview(data)
        self._order = "<" if data[126:_HEADER] == b"IM" else ">"
        self._room, self._arrays = limits.MAT_BYTES, 0

    def variables(self, names: Collection[str]) -> bytes:
        kept = [bytes(self._data[:_HEADER])]
        for kind, body in self._elements(self._data[_HEADER:]):
            if kind == _COMPRESSED:
                if names and not self._is_wanted(zlib.decompressobj().decompress(body, 999), names):
                    continue
                kind, body = next(self._elements(self._unpacked(body)), (0, body))
            elif names and not self._is_wanted(bytes(8) + bytes(body[:999]), names):
                continue
            _require(kind == _MATRIX, "a variable is not an array")
            kept.append(self._array(body, 0))
        return b"".join(kept)

    def _is_wanted(self, head: bytes, names: Collection[str]) -> bool:
        """Its name is the third element, after the flags and the dimensions."""
        parts = self._elements(memoryview(head)[8:])
        name = [next(parts, (0, b""))[1] for _ in range(3)][-1]
        return bytes(name).decode("latin-1") in names

    def _unpacked(self, body: memoryview) -> memoryview:
        (size,) = struct.unpack_from(f"{self._order}4xI", zlib.decompressobj().decompress(body, 8))
        self._room -= size
        if self._room < 0:
            raise Unreadable(_too_large("unpacked, it is"))
        stream = zlib.decompressobj()
        data = stream.decompress(body, size + 64)
        _require(stream.eof, "a compressed variable does not end")
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # Up to four bytes share the tag's eight.
                _require(kind >> 16 <= 4, "an element's size is wrong")
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
            else:
                _require(at + 8 + size <= len(data), "it ends too early")
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _packed(self, kind: int, body: bytes | memoryview) -> bytes:
        return struct.pack(f"{self._order}II", kind, len(body)) + body + bytes(-len(body) % 8)

    def _array(self, body: memoryview, depth: int) -> bytes:
        self._arrays += 1
        if self._arrays > limits.MAT_ARRAYS or depth > limits.MAT_DEPTH:
            raise Unreadable(
                f"it is over the limit of {limits.MAT_ARRAYS:,} arrays, "
                f"nested {limits.MAT_DEPTH} deep."
            )
        if not body and depth:
            return self._packed(_MATRIX, b"")
        elements = self._elements(body)
        flags, shape, name = (next(elements, (0, body[:0])) for _ in range(3))
        _require(flags[0] == _UINT32 and len(flags[1]) == 8, "an array has no class")
        (bits,) = struct.unpack_from(f"{self._order}I", flags[1])
        if (category := bits & 0xFF) not in (_CELL, _STRUCT, _TEXT, *_NUMBERS) or bits & _COMPLEX:
            return self._empty_cell(name[1] if shape[0] == _INT32 else shape[1])
        _require(shape[0] == _INT32 and name[0] == _INT8, "an array has no shape or no name")
        lengths = struct.unpack(f"{self._order}{len(shape[1]) // 4}i", shape[1])
        _require(2 <= len(lengths) <= 32 and min(lengths) >= 0, "an array's shape is wrong")
        _require(math.prod(filter(None, lengths)) <= limits.MAT_BYTES, "an array's shape is wrong")
        parts, count = [flags, shape, name], math.prod(lengths)
        if category == _STRUCT:
            width, fields = (next(elements, (0, body[:0])) for _ in range(2))
            _require((width[0], fields[0]) == (_INT32, _INT8), "a struct has no names")
            (longest,) = struct.unpack(f"{self._order}i", width[1])
            if longest <= 0 or not fields[1]:
                return self._empty_cell(name[1])
            ends = bytes(fields[1][longest - 1 :: longest])
            _require(not (any(ends) or len(fields[1]) % longest), "a field's name does not end")
            parts, count = [*parts, width, fields], count * len(ends)
        if category in (_CELL, _STRUCT):
            inner = [self._array(item, depth + 1) for kind, item in elements if kind == _MATRIX]
            _require(len(inner) == count, "an array's contents do not fit its shape")
        else:
            kind, item = next(elements, (0, body[:0]))
            size, text = count * _WIDTHS.get(kind, 0), category == _TEXT
            # Text in UTF-8 may take more bytes than letters.
            fits = len(item) == size or (text and 0 < size < len(item))
            known = kind in _WIDTHS and (text or kind < 16)
            _require(fits and known, "an array's numbers do not fit its shape")
            inner = [self._packed(kind, item)]
        return self._packed(_MATRIX, b"".join([*(self._packed(*each) for each in parts), *inner]))

    def _empty_cell(self, name: memoryview) -> bytes:
        flags = self._packed(_UINT32, struct.pack(f"{self._order}II", _CELL, 0))
        return self._packed(
            _MATRIX, flags + self._packed(_INT32, bytes(8)) + self._packed(_INT8, name)
        )


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
