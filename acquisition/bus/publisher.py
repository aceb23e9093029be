"""Serves one log to its subscribers, each at its own pace, and never waits for any."""

import time

import msgspec
import zmq

from acquisition.bus.journal import Journal
from acquisition.bus.security import LOOPBACK, Authenticator, Context, Keys
from acquisition.messages import Command, Expired, Subscribe
from pipeline.items import decoder, encode

MAX_REQUEST_BYTES = 1 << 20
# A subscriber's queue is short, since the journal holds the rest.
QUEUE_MESSAGES = 200
# Backfill goes out in slices, so that a newcomer cannot hold up the producer.
BURST_MESSAGES = 50
RETRY_S = 0.005
# An unhurried subscriber is served when this many messages wait, or after this long.
BATCH_MESSAGES = 8
BATCH_S = 0.08
# Time for the last messages to leave when the socket closes.
LINGER_MS = 250

_NOW = int(zmq.NOBLOCK)
_NOW_WITH_MORE = int(zmq.NOBLOCK | zmq.SNDMORE)
_decode = decoder(Subscribe | Command).decode


class Publisher:
    def __init__(self, context: Context, keys: Keys, server_secret: str, journal: Journal) -> None:
        self.journal = journal
        self.malformed = 0
        self._authenticator = Authenticator(context, keys)
        self._cursors: dict[bytes, int] = {}
        self._batch_at_s: dict[bytes, float] = {}
        self._socket = context.socket(zmq.ROUTER)
        self._socket.curve_server = True
        self._socket.curve_secretkey = server_secret.encode()
        self._socket.zap_domain = b"burstrate"
        # A full queue then raises, where a PUB socket would drop in silence.
        self._socket.router_mandatory = True
        self._socket.sndhwm = QUEUE_MESSAGES
        self._socket.maxmsgsize = MAX_REQUEST_BYTES
        self._socket.linger = LINGER_MS
        self._socket.bind(f"{LOOPBACK}:*")
        self.port = int(self._socket.getsockopt_string(zmq.LAST_ENDPOINT).rsplit(":", 1)[1])
        self.sockets = (self._socket, self._authenticator.socket)
        self._pollables = [(socket, int(zmq.POLLIN)) for socket in self.sockets]

    @property
    def behind(self) -> bool:
        """Whether some subscriber has yet to be sent a message that is due."""
        return bool(self._due())

    def publish(self, step: int, message: bytes, *, last: bool = False) -> None:
        if last:
            self._batch_at_s.clear()
        self.journal.append(step, message)
        self._deliver()

    def serve(self, timeout_s: float = 0.0) -> list[Command]:
        """Waits up to `timeout_s` for requests, answers them, and returns the commands among them."""
        if self.behind:
            timeout_s = min(timeout_s, RETRY_S)
        commands: list[Command] = []
        for socket, _ in zmq.zmq_poll(self._pollables, max(0, round(timeout_s * 1000))):
            if socket is self._socket:
                commands = self._read_requests()
            else:
                self._authenticator.answer()
        self._deliver()
        return commands

    def close(self) -> None:
        for socket in self.sockets:
            socket.close()

    def _read_requests(self) -> list[Command]:
        commands: list[Command] = []
        for _ in range(BURST_MESSAGES):
            try:
                peer, *frames = self._socket.recv_multipart(_NOW)
                request = _decode(b"".join(frames))
            except zmq.Again:
                break
            except (msgspec.DecodeError, UnicodeDecodeError):
                self.malformed += 1
                continue
            if not isinstance(request, Subscribe):
                commands.append(request)
            elif request.after > self.journal.last_step:
                # Nobody can have read what was never published.
                self.malformed += 1
            else:
                self._cursors[peer] = self._first_wanted(request)
                if request.unhurried:
                    self._batch_at_s[peer] = 0.0
        return commands

    def _first_wanted(self, request: Subscribe) -> int:
        after = request.after
        if request.recent is not None:
            after = max(after, self.journal.last_step - request.recent)
        return -1 if after < self.journal.expired_step else self.journal.find(after)

    def _due(self) -> list[tuple[bytes, int]]:
        count, now_s = self.journal.count, time.perf_counter()
        return [
            (peer, cursor)
            for peer, cursor in self._cursors.items()
            if cursor < count and (count - cursor >= BATCH_MESSAGES or now_s >= self._batch_at_s.get(peer, 0))
        ]

    def _deliver(self) -> None:
        journal, count = self.journal, self.journal.count
        for peer, cursor in self._due():
            if peer in self._batch_at_s:
                self._batch_at_s[peer] = time.perf_counter() + BATCH_S
            try:
                if cursor < journal.oldest:
                    self._send(peer, encode(Expired(journal.expired_step)))
                    cursor = self._cursors[peer] = journal.oldest
                for ordinal in range(cursor, min(count, cursor + BURST_MESSAGES)):
                    self._send(peer, journal.message(ordinal))
                    self._cursors[peer] = ordinal + 1
            except zmq.Again:
                continue
            except zmq.ZMQError as error:
                if error.errno != zmq.EHOSTUNREACH:
                    raise
                del self._cursors[peer]
                self._batch_at_s.pop(peer, None)

    def _send(self, peer: bytes, message: bytes | memoryview) -> None:
        self._socket.send(peer, _NOW_WITH_MORE)
        self._socket.send(message, _NOW)
