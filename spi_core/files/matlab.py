"""MAT files of level 5, which MATLAB writes with -v6 and -v7.

SciPy's reader trusts the sizes and type codes in a file: a damaged one can exhaust the memory or end the
process. This one checks each against the bytes that are there.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from spi_core.files.limits import MAX_NESTING, Limits, check_count, reading
from spi_core.files.stored import StoredArray, from_compressed_columns, join_parts

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHARACTERS, _SPARSE = 1, 2, 4, 5
_NUMERIC = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]


def read_mat(data: bytes, limits: Limits) -> dict[str, StoredArray]:
    """Each variable. Fields of a structure are named ``s/field``, the contents of a cell array ``c/0``."""
    reader = _Reader("<" if data[126:128] == b"IM" else ">", limits)
    with reading("MATLAB"):
        for kind, body in reader.elements(memoryview(data)[_HEADER_BYTES:]):
            reader.add(reader.inflate(body) if kind == _COMPRESSED else (kind, body), None, 0)
    return reader.arrays


class _Reader:
    def __init__(self, order: str, limits: Limits) -> None:
        self.arrays: dict[str, StoredArray] = {}
        self._order, self._limits = order, limits
        self._unpacked = self._visited = 0

    def elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position + 8 <= len(data):
            kind, size = struct.unpack_from(self._order + "II", data, position)
            if kind >> 16:  # Up to four bytes are kept inside the tag.
                yield kind & 0xFFFF, data[position + 4 : position + 4 + min(kind >> 16, 4)]
                position += 8
                continue
            if position + 8 + size > len(data):
                raise EOFError("a variable runs past the end")
            yield kind, data[position + 8 : position + 8 + size]
            position += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def inflate(self, body: memoryview) -> Element:
        stream = zlib.decompressobj()
        kind, size = struct.unpack(self._order + "II", stream.decompress(body, 8))
        self._unpacked += size
        self._limits.check_unpacked(self._unpacked)
        content = stream.decompress(stream.unconsumed_tail, size + 8)
        if not stream.eof:
            raise EOFError("a compressed variable has the wrong length")
        return kind, memoryview(content)

    def add(self, element: Element, name: str | None, depth: int) -> None:
        self._visited += 1
        check_count(self._visited)
        if element[0] != _MATRIX or depth > MAX_NESTING:
            raise ValueError("not a variable")
        if not element[1]:
            return
        parts = self.elements(element[1])
        flags = int(self._numbers(next(parts))[0])
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, _CHARACTERS, _SPARSE, *_NUMERIC):
            return  # An object or a function handle.
        shape = tuple(int(length) for length in self._numbers(next(parts))[:MAX_NESTING])
        own_name = bytes(next(parts)[1]).decode(errors="replace")
        name = own_name if name is None else name
        if not name:
            return  # MATLAB's own store of objects.
        if kind == _CELL:
            self._add_cells(parts, name, depth)
        elif kind == _STRUCT:
            self._add_fields(parts, name, math.prod(shape), depth)
        elif kind == _CHARACTERS:
            self._add_text(next(parts), name, shape)
        else:
            self._add_numbers(parts, name, shape, kind == _SPARSE, bool(flags & _COMPLEX_FLAG))

    def _numbers(self, element: Element) -> np.ndarray:
        return np.frombuffer(element[1], self._order + _TYPES[element[0]])

    def _add_numbers(
        self, parts: Iterator[Element], name: str, shape: tuple[int, ...], sparse: bool, is_complex: bool
    ) -> None:
        indices = [self._numbers(next(parts)) for _ in range(2 * sparse)]
        values = [self._numbers(next(parts)) for _ in range(1 + is_complex)]

        def load() -> np.ndarray:
            self._limits.check_array(shape)
            with reading("MATLAB"), np.errstate(all="ignore"):
                # MATLAB packs doubles into the smallest type that holds them.
                entries = join_parts(*values) if is_complex else values[0].astype(float)
                if sparse:
                    return from_compressed_columns(shape, entries, indices[0], indices[1], self._limits)
                return entries.reshape(shape, order="F")

        self.arrays[name] = StoredArray(shape, load)

    def _add_text(self, element: Element, name: str, shape: tuple[int, ...]) -> None:
        self._limits.check_text(len(element[1]))
        if element[0] == _UTF8:
            letters = bytes(element[1]).decode(errors="replace")
        else:
            letters = "".join(map(chr, self._numbers(element)))
        rows = min(shape[0], len(letters))
        self._limits.check_cells(rows)
        self.arrays[name] = StoredArray.of(
            np.array([letters[row::rows].rstrip() for row in range(rows)], str)
        )

    def _add_cells(self, parts: Iterator[Element], name: str, depth: int) -> None:
        names = []
        for index, part in enumerate(parts):
            names.append(f"{name}/{index}")
            self.add(part, names[-1], depth + 1)
        cells = [self.arrays.get(key) for key in names]
        if cells and all(cell and cell.is_text and cell.shape == (1,) for cell in cells):
            labels = [self.arrays.pop(key).load()[0] for key in names]
            self._limits.check_unpacked(4 * len(labels) * max(map(len, labels)))
            self.arrays[name] = StoredArray.of(np.array(labels))

    def _add_fields(self, parts: Iterator[Element], name: str, count: int, depth: int) -> None:
        width = int(self._numbers(next(parts))[0])
        packed = bytes(next(parts)[1])
        check_count(len(packed) // max(width, 1))
        fields = [
            packed[at : at + width].split(b"\0")[0].decode() for at in range(0, len(packed), width or 1)
        ]
        for index, part in enumerate(parts):
            item, field = divmod(index, len(fields))
            self.add(
                part, f"{name}/{fields[field]}" if count == 1 else f"{name}/{item}/{fields[field]}", depth + 1
            )
