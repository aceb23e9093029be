"""How each WFDB signal format packs samples into bytes."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct


class Packing(Struct, frozen=True):
    bits: int
    unpack: Callable[[bytes], np.ndarray]
    ends: tuple[int, ...]
    """For each sample of a group that shares bytes, how many of the group's bytes it takes to read it."""

    def size(self, samples: int) -> int:
        groups, rest = divmod(samples, len(self.ends))
        return groups * self.ends[-1] + (self.ends[rest - 1] if rest else 0)

    def samples(self, size: int) -> int:
        groups, rest = divmod(size, self.ends[-1])
        return groups * len(self.ends) + sum(end <= rest for end in self.ends)


def _unpack_212(data: bytes) -> np.ndarray:
    # Two samples share three bytes; the middle one holds the high four bits of each.
    first, middle, last = np.frombuffer(data + bytes(-len(data) % 3), np.uint8).reshape(-1, 3).T.astype("i2")
    pairs = np.column_stack([first | (middle & 0x0F) << 8, last | (middle & 0xF0) << 4])
    return ((pairs ^ 0x800) - 0x800).ravel()[: len(data) * 2 // 3]


def _unpack_24(data: bytes) -> np.ndarray:
    words = np.zeros((len(data) // 3, 4), np.uint8)
    words[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
    return words.view("<i4").ravel() >> 8


def _unpack_310(data: bytes) -> np.ndarray:
    # Two 16-bit words hold a sample each; their top five bits make the third.
    first, second = np.frombuffer(data + bytes(-len(data) % 4), "<u2").reshape(-1, 2).T
    return _ten_bits(first >> 1, second >> 1, first >> 11 | second >> 11 << 5)


def _unpack_311(data: bytes) -> np.ndarray:
    words = np.frombuffer(data + bytes(-len(data) % 4), "<u4")
    return _ten_bits(words, words >> 10, words >> 20)


def _ten_bits(*fields: np.ndarray) -> np.ndarray:
    return ((np.column_stack(fields).ravel() & 0x3FF).astype("i2") ^ 0x200) - 0x200


DIFFERENCES = 8
"""The format that stores each sample's step from the one before. Their sum may need 32 bits."""
FLAC_BITS = {508: 8, 516: 16, 524: 24}
PACKINGS = {
    DIFFERENCES: Packing(32, lambda data: np.frombuffer(data, "i1").astype("i4"), (1,)),
    16: Packing(16, lambda data: np.frombuffer(data, "<i2"), (2,)),
    24: Packing(24, _unpack_24, (3,)),
    32: Packing(32, lambda data: np.frombuffer(data, "<i4"), (4,)),
    61: Packing(16, lambda data: np.frombuffer(data, ">i2").astype("i2"), (2,)),
    80: Packing(8, lambda data: np.frombuffer(data, "u1").astype("i2") - 128, (1,)),
    160: Packing(16, lambda data: (np.frombuffer(data, "<u2") ^ 0x8000).view("i2"), (2,)),
    212: Packing(12, _unpack_212, (2, 3)),
    310: Packing(10, _unpack_310, (2, 4, 4)),
    311: Packing(10, _unpack_311, (2, 3, 4)),
}
BITS = {format_: packing.bits for format_, packing in PACKINGS.items()} | FLAC_BITS
