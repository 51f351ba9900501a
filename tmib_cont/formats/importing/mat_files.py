"""A MATPOWER case in MATLAB's binary format."""

import io
import struct
import warnings
import zlib
from math import prod
from pathlib import Path
from typing import Any

from tmib_cont.common import limits
from tmib_cont.common.errors import InputError
from tmib_cont.formats.importing.matpower import find_case, matpower_network
from tmib_cont.formats.importing.records import Network
from tmib_cont.formats.text import read_bytes

HEADER_BYTES = 128
BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}  # the header's end, in versions 5 to 7
MATRIX, COMPRESSED = 14, 15  # types of element
PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
SPARSE, OPAQUE = 5, 17  # classes of matrix whose size says nothing of their data
SAVE_AS_V7 = "Save it again with savecase, or with save -v7."


def read_mat(path: Path) -> Network:
    from scipy.io import loadmat

    data = read_bytes(path)
    order = BYTE_ORDERS.get(data[HEADER_BYTES - 4 : HEADER_BYTES])
    if order is None:
        kind = "is a version 7.3 MAT-file" if data.startswith(b"MATLAB 7.3") else "is not a binary MAT-file"
        raise InputError(f"{path} {kind}. {SAVE_AS_V7}")
    try:
        Inspection(path, order).walk(memoryview(data)[HEADER_BYTES:], 0)
        with warnings.catch_warnings(action="ignore"):
            variables = {name: _plain(value) for name, value in loadmat(io.BytesIO(data)).items()}
    except InputError:
        raise
    except Exception:  # a damaged file fails in many ways
        raise InputError(f"{path} is damaged or cut short. {SAVE_AS_V7}") from None
    return matpower_network(path, find_case(path, variables))


def _plain(value: Any, outermost: bool = True) -> Any:
    """Converts a MATLAB struct to a dict, and a cell array of texts to a list."""
    dtype = getattr(value, "dtype", None)
    if dtype is not None and dtype.names and value.size == 1 and outermost:
        return {name: _plain(value.flat[0][name], False) for name in dtype.names}
    if dtype is not None and dtype.kind == "O":
        return ["".join(each.flat) if each.dtype.kind == "U" else None for each in value.ravel("F")]
    return value.toarray() if hasattr(value, "toarray") and prod(value.shape) < limits.MAX_ROWS else value


class Inspection:
    """Checks the sizes and types that a MAT-file declares, because SciPy trusts them."""

    def __init__(self, path: Path, order: str) -> None:
        self.path, self.order = path, order
        self.bytes_left, self.elements_left = limits.MAX_UNPACKED_BYTES, limits.MAX_CODE_TOKENS

    def _past(self, limit: str) -> InputError:
        return InputError(f"{self.path} is past the limit of {limit}. Save the case alone.")

    def walk(self, data: memoryview, depth: int) -> None:
        if depth > limits.MAX_NESTING:
            raise self._past(f"{limits.MAX_NESTING} levels of nesting")
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, position)
            if kind >> 16:  # a small element packs its size and its data into the tag
                kind, size = kind & 0xFFFF, 0
            body = data[position + 8 : position + 8 + size]
            position += 8 + size + (-size % 8 if kind != COMPRESSED else 0)
            self.elements_left -= 1
            if self.elements_left < 0:
                raise self._past(f"{limits.MAX_CODE_TOKENS:,} parts")
            if len(body) < size or kind not in (*PLAIN_TYPES, MATRIX, COMPRESSED):
                raise ValueError("not an element")
            if kind == COMPRESSED:
                self.walk(self._unpacked(body), depth + 1)
            elif kind == MATRIX and size:
                self._check_shape(body)
                self.walk(body, depth + 1)

    def _unpacked(self, body: memoryview) -> memoryview:
        data = zlib.decompressobj().decompress(body, self.bytes_left + 1)
        self.bytes_left -= len(data)
        if self.bytes_left < 0:
            raise self._past(f"{limits.MAX_UNPACKED_BYTES // 10**6} MB, once unpacked")
        return memoryview(data)

    def _check_shape(self, body: memoryview) -> None:
        flags, _, _, size = struct.unpack_from(f"{self.order}IIII", body, 8)
        if flags & 0xFF not in (SPARSE, OPAQUE):
            shape = struct.unpack_from(f"{self.order}{min(size // 4, 32)}I", body, 24)
            if prod(shape) > len(body):
                raise ValueError("more entries than bytes")
