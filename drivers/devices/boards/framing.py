"""Tells sound frames from damaged ones in a board's bytes, with a counter or without."""

from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from drivers.devices.boards.board import Decoded, Loss


class CountedFrames:
    """Frames of one size that carry a counter. Each passes only once the next follows in place and count.

    Lost bytes can splice the head of one frame to the tail of another, and nothing else shows that.
    """

    def __init__(
        self,
        size: int,
        modulus: int,
        counter: Callable[[bytes], int | None],
        unpack: Callable[[np.ndarray], np.ndarray],
        *,
        headless: bool = False,
    ) -> None:
        """`counter` gives None for what is no frame. `unpack` takes bytes shaped (frames, size).

        A `headless` frame has its checks at its end, so the first after damage may begin with garbage.
        """
        self.modulus = modulus
        self._size, self._counter, self._unpack, self._headless = size, counter, unpack, headless
        self._proof = 5 if headless else 3
        self._buffer = b""
        self._locked = self._damaged = False
        self._expected: int | None = None

    def push(self, data: bytes) -> list[Decoded]:
        buffer, size, at = self._buffer + data, self._size, 0
        pieces: list[Decoded] = []
        while len(buffer) - at >= size * (needed := 2 if self._locked else self._proof):
            first, run = self._run(buffer, at)
            if run < needed:
                at, self._locked, self._damaged = at + 1, False, True
                continue
            if self._headless and self._damaged:
                at, first, run = at + size, first + 1, run - 1
            if self._expected is not None:
                if missing := (first - self._expected) % self.modulus:
                    pieces.append(Loss(missing, "the board's counter skipped", estimated=False))
                elif self._damaged:
                    # At least one frame was refused, so the counter has gone right round.
                    pieces.append(Loss(self.modulus, "the board's counter skipped", estimated=True))
            frames = np.frombuffer(buffer, np.uint8, (run - 1) * size, at).reshape(-1, size)
            pieces.append(self._unpack(frames.astype(np.int32)))
            at += frames.size
            self._expected, self._locked, self._damaged = first + run - 1, True, False
        self._buffer = buffer[at:]
        return pieces

    def _run(self, buffer: bytes, at: int) -> tuple[int, int]:
        """The counter at `at`, and how many frames count on from there."""
        first = self._counter(buffer[at : at + self._size])
        if first is None:
            return 0, 0
        run = 1
        for start in range(at + self._size, len(buffer) - self._size + 1, self._size):
            if self._counter(buffer[start : start + self._size]) != (first + run) % self.modulus:
                break
            run += 1
        return first, run


Record = TypeVar("Record")
# Garbage and cut records can look well formed, so this many on each side of damage go with it.
GUARD = 2


class UncountedFrames(Generic[Record]):
    """Frames with neither counter nor checksum, whose losses are estimated from the bytes refused."""

    def __init__(self, record_bytes: float, unpack: Callable[[list[Record]], np.ndarray]) -> None:
        self._record_bytes, self._unpack = record_bytes, unpack
        self._held: list[tuple[Record, int]] = []
        # The stream may be joined in the middle of a record, which is no loss.
        self._began = False
        self._distrusted = GUARD
        self._lost_bytes = 0

    @property
    def behind(self) -> int:
        """How many samples have come in and not yet gone out."""
        return len(self._held) + self._began * round(self._lost_bytes / self._record_bytes)

    def push(self, records: Iterable[tuple[Record | None, int]]) -> list[Decoded]:
        """Each record, or None for a damaged one, with its length in bytes."""
        pieces: list[Decoded] = []
        for record, length in records:
            if record is None:
                pieces += self._release()
                self._lost_bytes += length + sum(length for _, length in self._held)
                self._held, self._distrusted = [], GUARD
            elif self._distrusted:
                self._lost_bytes += length
                self._distrusted -= 1
            else:
                self._held.append((record, length))
        return pieces + self._release()

    def _release(self) -> list[Decoded]:
        good, self._held = self._held[:-GUARD], self._held[-GUARD:]
        if not good:
            return []
        pieces: list[Decoded] = [self._unpack([record for record, _ in good])]
        if self._began and self._lost_bytes:
            missing = max(1, round(self._lost_bytes / self._record_bytes))
            pieces.insert(0, Loss(missing, "damaged bytes", estimated=True))
        self._began, self._lost_bytes = True, 0
        return pieces
