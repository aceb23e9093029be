"""Reads several logs through their publishers' restarts, in a fixed order and with every gap declared."""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

import zmq

from acquisition.bus.link import Link
from acquisition.bus.security import Context, Socket
from acquisition.connection import Connection
from acquisition.messages import Entry, Health
from pipeline.items import Item
from pipeline.stream import Block, Gap

CONNECT_RETRY_S = 0.005
_READABLE = int(zmq.POLLIN)

AnyItem = TypeVar("AnyItem", bound=Item)


class Subscriber:
    def __init__(
        self,
        context: Context,
        connection: Connection,
        after: Mapping[str, int],
        *,
        recent: int | None = None,
        unhurried: bool = False,
        wake_on: Sequence[Socket] = (),
    ) -> None:
        """`after` names each log and the last step already read. A `wake_on` socket cuts `poll` short."""
        self.links = {
            log: Link(context, connection.keys, step, recent, unhurried) for log, step in after.items()
        }
        self.supervisor = Link(context, connection.keys, recent=1)
        self.supervisor.move(connection.port)
        self.health = Health(())
        self._wake_on = wake_on
        self._all = {"": self.supervisor, **self.links}

    @property
    def malformed(self) -> int:
        return sum(link.malformed for link in self._all.values())

    @property
    def open_logs(self) -> list[str]:
        """The logs that may yet bring an entry."""
        failed = {process.name for process in self.health.processes if process.state == "failed"}
        return [log for log, link in self.links.items() if not link.ended and log not in failed]

    def poll(self, timeout_s: float) -> list[tuple[str, Entry]]:
        """Waits up to `timeout_s`, and returns each new entry with the name of its log."""
        now_s = time.perf_counter()
        pollables = [(socket, _READABLE) for socket in self._wake_on]
        for link in self._all.values():
            if not link.send_due(now_s):
                timeout_s = min(timeout_s, CONNECT_RETRY_S)
            if link.socket is not None:
                pollables.append((link.socket, _READABLE))
        ready = {socket for socket, _ in zmq.zmq_poll(pollables, max(0, round(timeout_s * 1000)))}
        entries = []
        for log, link in self._all.items():
            for message in link.read() if link.socket in ready else ():
                if isinstance(message, Entry):
                    entries.append((log, message))
                elif link is self.supervisor:
                    self._follow(message)
        return entries

    def close(self) -> None:
        for link in self._all.values():
            link.close()

    def _follow(self, health: Health) -> None:
        self.health = health
        for process in health.processes:
            link = self.links.get(process.name)
            if link is not None and link.port != process.port:
                link.move(process.port)


class Merge:
    """Joins the entries of each step, in the order of `logs`, once every log has passed that step."""

    def __init__(self, logs: Sequence[str]) -> None:
        self._waiting: dict[str, deque[Entry]] = {log: deque() for log in logs}

    def push(self, log: str, entry: Entry) -> None:
        self._waiting[log].append(entry)

    def ready(self) -> Iterator[Entry]:
        queues = self._waiting.values()
        while all(queues):
            step = min(queue[0].step for queue in queues)
            first, *others = [queue.popleft() for queue in queues if queue[0].step == step]
            for other in others:
                first.items.extend(other.items)
            yield first


class Continuity:
    """Puts a `Gap` wherever a stream's index jumps ahead."""

    def __init__(self, reason: str, ends: dict[str, int] | None = None) -> None:
        """`ends` is where each stream stands. One not in it may begin anywhere."""
        self.ends = ends or {}
        self._reason = reason

    def check(self, items: Iterable[AnyItem]) -> list[AnyItem | Gap]:
        checked: list[AnyItem | Gap] = []
        for item in items:
            if isinstance(item, Block | Gap):
                end = self.ends.get(item.stream, item.start)
                if item.start > end:
                    checked.append(Gap(item.stream, end, item.start - end, self._reason))
                self.ends[item.stream] = item.end
            checked.append(item)
        return checked
