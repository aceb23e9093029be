"""A running service, for scripts and notebooks."""

import os
from collections import deque
from numbers import Real
from pathlib import Path
from typing import Self

import numpy as np
from msgspec import Struct

from acquisition.client import Client
from acquisition.connection import find_connection
from pipeline.arima.events import ModelRun
from pipeline.brv.events import BrvUpdate
from pipeline.bursts.events import Burst
from pipeline.doublets.events import Doublet
from pipeline.errors import InputError
from pipeline.feedback.events import Feedback
from pipeline.stream import Block, Gap, Marker, Scaling

POLL_S = 0.1


class Samples(Struct, frozen=True, eq=False):
    """Consecutive samples of one stream, about 10 ms of them.

    Attributes:
        stream: The name of the stream.
        start: The index of the first of these samples. The run's first sample has index 0.
        values: An array of shape (samples, channels), in each channel's unit.
    """

    stream: str
    start: int
    values: np.ndarray


Message = Samples | Gap | Marker | Doublet | Burst | BrvUpdate | ModelRun | Feedback


class Subscription:
    """An iterator over the messages of a live run, which stops when the run ends. `subscribe` returns one.

    It yields `Samples`, `Gap`, `Marker`, `Doublet`, `Burst`, `BrvUpdate`, `ModelRun` and `Feedback`; later
    versions may add kinds. A slow reader never holds up the run:
    if it falls more than about 30 s behind, a `Gap` stands for the samples that it missed.
    Use it in a `with` block, or call `close`.

    Attributes:
        stream: The name of the analysed stream. A run with several devices has other streams too.
        rate_hz: The sample rate of the analysed stream.
        channels: The names of its channels, in the order of the columns of `Samples.values`.
    """

    def __init__(self, client: Client) -> None:
        self._client = client
        self._scalings = {stream.name: Scaling(stream) for stream in client.connection.streams}
        self._waiting: deque[Message] = deque()
        first = client.connection.streams[0]
        self.stream = first.name
        self.rate_hz = float(first.rate_hz)
        self.channels = first.names

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Message:
        while not self._waiting:
            if self._client.ended:
                self.close()
                raise StopIteration
            for item in self._client.poll(POLL_S):
                if isinstance(item, Block):
                    self._waiting.append(
                        Samples(item.stream, item.start, self._scalings[item.stream](item.samples))
                    )
                elif isinstance(item, Message):
                    self._waiting.append(item)
        return self._waiting.popleft()

    def mark(self, label: str) -> None:
        """Puts a marker into the recording at the present sample.

        Args:
            label: The marker's text. Only its first 1,000 characters are kept.

        Raises:
            InputError: The label is not text, or the subscription has ended.
        """
        if not isinstance(label, str):
            raise InputError(f"A marker's label is text, not {label!r}. Write, for example, mark('cough').")
        self._client.await_start()
        if self._client.ended:
            raise InputError(
                "This subscription has ended, so it cannot mark. Subscribe to a running service."
            )
        self._client.mark(label)

    def close(self) -> None:
        """Leaves the run, which goes on. Closing twice does no harm."""
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def subscribe(
    connection_file: str | os.PathLike[str] | None = None,
    *,
    recent_s: float | None = 0.0,
    wait_s: float = 0.0,
) -> Subscription:
    """Joins a run of `burstrate record`, `replay` or `demo` that this user started on this computer.

    Args:
        connection_file: The file that the run names when it starts. It is needed only when several run.
        recent_s: How many seconds before the present to begin. A run keeps at least its last 30 s, and
            `None` asks for all that it has.
        wait_s: How many seconds to wait for a run to appear; `math.inf` waits for ever. Give it when the
            script launches the run itself. Even with 0, a run that is already opening its device is waited
            for, for up to a minute.

    Returns:
        The run's messages, as they come.

    Raises:
        InputError: No run appeared in time, several are running and none was named, the file is not a
            connection file, or an argument is not valid.

    Examples:
        Print every doublet from the start of a run that is about to begin:

            with burstrate.subscribe(wait_s=60, recent_s=30) as live:
                for message in live:
                    if isinstance(message, burstrate.Doublet):
                        print(message.channel, message.time_s)
    """
    for name, seconds in (("recent_s", 0 if recent_s is None else recent_s), ("wait_s", wait_s)):
        if isinstance(seconds, bool) or not isinstance(seconds, Real) or not seconds >= 0:
            raise InputError(f"{name} is {seconds!r}. Give a number of seconds, 0 or more.")
    if not isinstance(connection_file, str | os.PathLike | None):
        raise InputError(f"connection_file is {connection_file!r}. Give a path, or leave it out.")
    path = None if connection_file is None else Path(connection_file)
    return Subscription(Client(find_connection(path, wait_s), recent_s))
