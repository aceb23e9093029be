"""MATLAB files. Version 5 is parsed here, since damaged bytes can crash SciPy's compiled reader."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drivers.formats.readers.arrays.source import VariableSource
from drivers.formats.readers.arrays.variables import (
    MAX_SMALL_VALUES,
    MAX_VARIABLES,
    MAX_WHOLE_BYTES,
    Matrix,
    Variables,
    damage_refused,
)
from drivers.formats.readers.header_fields import read_exactly
from drivers.formats.source import ReadOptions
from pipeline.errors import InputError

HEADER_BYTES = 128
COMPRESSED, UTF8 = 15, 16
CELL, STRUCT, CHAR, DOUBLE, OPAQUE = 1, 2, 4, 6, 17
COMPLEX = 0x800
NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
CHARACTERS = NUMBERS | {17: "u2", 18: "u4"}


def open_matlab(path: Path, options: ReadOptions) -> VariableSource:
    size = path.stat().st_size
    version = read_exactly(path, 0, min(size, HEADER_BYTES))[124:]
    if version == b"\0\2IM":
        from drivers.formats.readers.arrays.hdf5 import matlab_variables

        return VariableSource(path, options, "MATLAB", matlab_variables(path))
    if version not in (b"\0\1IM", b"\1\0MI"):
        raise InputError(f"{path} is not a MATLAB file of version 5 to 7.3. Save it again with -v7.")
    parser = _Parser("<" if version.endswith(b"IM") else ">")
    offset, warnings = HEADER_BYTES, []
    with damage_refused(path, "MATLAB"):
        while offset < size:
            tag = read_exactly(path, offset, min(8, size - offset)).ljust(8, b"\xff")
            kind, length = struct.unpack(f"{parser.order}II", tag)
            if offset + 8 + length > size:
                cut = f"{path} is cut short inside a variable."
                if not (options.partial and parser.variables):
                    raise InputError(f"{cut} Copy it again, or read any whole variables with --partial.")
                warnings.append(f"{cut} Only those before it are read.")
                break
            data = read_exactly(path, offset + 8, length)
            parser.add(parser.inflated(data) if kind == COMPRESSED else memoryview(data), None)
            offset += 8 + length
    source = VariableSource(path, options, "MATLAB", parser.variables)
    source.warnings += warnings
    return source


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.variables: Variables = {}
        self._room = MAX_WHOLE_BYTES

    def inflated(self, data: bytes) -> memoryview:
        _, length = struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(data, 8))
        self._room -= length
        if self._room < 0:
            raise ValueError("it claims over 2 GiB, which needs -v7.3")
        inflater = zlib.decompressobj()
        whole = inflater.decompress(data, length + 16)
        if not inflater.eof:
            raise ValueError("a compressed variable is incomplete")
        return memoryview(whole)[8:]

    def add(self, data: memoryview, name: str | None) -> None:
        if not data:
            return
        if len(self.variables) >= MAX_VARIABLES:
            raise ValueError(f"it has over {MAX_VARIABLES} variables")
        parts = self._elements(data)
        flags = int(self._numbers(*next(parts))[0])
        kind = flags & 0xFF
        shape = () if kind == OPAQUE else tuple(self._numbers(*next(parts)).tolist())
        own = bytes(next(parts)[1]).decode("latin-1")
        if not (name := name or own):
            return  # MATLAB's own store of objects.
        count = math.prod(shape)
        if kind == STRUCT:
            width = int(self._numbers(*next(parts))[0])
            packed = bytes(next(parts)[1])
            fields = [packed[at : at + width].split(b"\0")[0] for at in range(0, len(packed), width or 1)]
            for index, (_, part) in enumerate(parts):
                element, field = divmod(index, len(fields))
                stem = name if count == 1 else f"{name}({element + 1})"
                self.add(part, f"{stem}.{fields[field].decode('latin-1')}")
        elif kind == CELL:
            cells = _Parser(self.order)
            for index, (_, part) in enumerate(parts, 1):
                cells.variables[f"{name}{{{index}}}"] = []
                cells.add(part, f"{name}{{{index}}}")
            texts = ["".join(value) for value in cells.variables.values() if isinstance(value, list)]
            self.variables |= {name: texts} if len(texts) == len(cells.variables) else cells.variables
        elif kind == CHAR and len(shape) == 2 and count <= MAX_SMALL_VALUES:
            code, part = next(parts) if count else (UTF8, memoryview(b""))
            if code == UTF8:
                text = bytes(part).decode("utf-8", "replace")
            else:
                codes = np.frombuffer(part, self.order + CHARACTERS[code])
                text = codes.astype("<u2").tobytes().decode("utf-16-le", "replace")
            self.variables[name] = [text[row :: shape[0]].rstrip() for row in range(min(shape[0], len(text)))]
        elif DOUBLE <= kind <= 15 and len(shape) == 2 and not flags & COMPLEX:
            self.variables[name] = Matrix.of(self._numbers(*next(parts)).reshape(shape, order="F"))
        else:
            self.variables[name] = None

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, length = struct.unpack_from(f"{self.order}II", data, at)
            if kind >> 16:  # Up to four bytes share their tag's eight.
                yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
                at += 8
            elif at + 8 + length > len(data):
                raise ValueError("a variable claims more than it holds")
            else:
                yield kind, data[at + 8 : at + 8 + length]
                at += 8 + length + -length % 8

    def _numbers(self, kind: int, data: memoryview) -> np.ndarray:
        return np.frombuffer(data, self.order + NUMBERS[kind])
