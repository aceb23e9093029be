"""A producer's latest messages, in memory that outlives the producer."""

from bisect import bisect_right

SLOTS = 1 << 16
_COUNT, _OLDEST, _EXPIRED, _CAPACITY = range(4)
INDEX_BYTES = 8 * (4 + 3 * SLOTS)


class Journal:
    """A ring of messages with rising step numbers, for one process at a time.

    Messages are addressed by their ordinal, which counts every message ever appended. An append
    takes effect in its last store, so a writer killed at any moment leaves a sound journal, and its
    successor serves every subscriber the same history.
    """

    def __init__(self, memory: memoryview, capacity: int | None = None) -> None:
        index = memory[:INDEX_BYTES].cast("q")
        self._head = index[:4]
        self._steps, self._starts, self._ends = (index[4 + k * SLOTS :][:SLOTS] for k in range(3))
        self._data = memory[INDEX_BYTES:]
        if not self._head[_CAPACITY]:
            self._head[_CAPACITY] = min(capacity or len(self._data), len(self._data))
        self.capacity = self._head[_CAPACITY]

    @property
    def count(self) -> int:
        return self._head[_COUNT]

    @property
    def oldest(self) -> int:
        return self._head[_OLDEST]

    @property
    def expired_step(self) -> int:
        """The newest step that has been overwritten, or 0."""
        return self._head[_EXPIRED]

    @property
    def last_step(self) -> int:
        return self.step(self.count - 1) if self.count else 0

    def step(self, ordinal: int) -> int:
        return self._steps[ordinal % SLOTS]

    def message(self, ordinal: int) -> memoryview:
        start, end = self._starts[ordinal % SLOTS], self._ends[ordinal % SLOTS]
        return self._data[start % self.capacity :][: end - start]

    def find(self, after: int) -> int:
        """The ordinal of the first kept message later than step `after`."""
        return bisect_right(range(self.count), after, lo=self.oldest, key=self.step)

    def bytes_after(self, step: int) -> int:
        first = self.find(step)
        return 0 if first == self.count else self._end() - self._starts[first % SLOTS]

    def append(self, step: int, message: bytes) -> None:
        size, head, capacity = len(message), self._head, self.capacity
        if size > capacity // 2:
            raise ValueError(f"a message of {size} bytes is too large for the journal")
        count, start = head[_COUNT], self._end()
        if (place := start % capacity) + size > capacity:
            start, place = start + capacity - place, 0
        while (oldest := head[_OLDEST]) < count and (
            count - oldest >= SLOTS or start + size - self._starts[oldest % SLOTS] > capacity
        ):
            head[_EXPIRED] = self.step(oldest)
            head[_OLDEST] += 1
        self._data[place : place + size] = message
        slot = count % SLOTS
        self._steps[slot], self._starts[slot], self._ends[slot] = step, start, start + size
        head[_COUNT] = count + 1

    def _end(self) -> int:
        return self._ends[(self.count - 1) % SLOTS] if self.count else 0
