"""The boards' commands and frames."""

import re
import struct
from collections.abc import Callable

import numpy as np

from simulators.hardware.boards.firmware import Firmware, Setup


class SpikerBox(Firmware):
    """`name` is what it answers to `b:;`, and the plain SpikeRecorder sketch has none."""

    _shield_hz = 16e6 / 8 / 199
    pro_divides = True
    """Whether a Pro halves its rate for 3 or 4 channels, on which the vendor's sources disagree."""

    def boot(self) -> None:
        self._model, self._heard = self.setup.model or "pro", b""
        self.baud = (self.setup.baud or 230400) if self._model == "shield" else None
        self.name = {"shield": "MUSCLESS", "pro": "MSBPCDC", "human": "HUMANSB"}[self._model]
        self._inputs = min(4, max(2, self.setup.channel_count))
        if self._model == "shield":
            self.run(self._shield_hz, 1, 10)
        elif self._model == "human":
            self.run(5000, self._inputs, 14)

    def say(self, message: str) -> None:
        self.replies += b"\xff\xff\x01\x01\x80\xff" + message.encode() + b"\xff\xff\x01\x01\x81\xff"

    def receive(self, data: bytes) -> None:
        *commands, self._heard = (self._heard + data).split(b";")
        for command in commands:
            key, _, value = command.strip().partition(b":")
            if key == b"b" and self.name:
                self.say(f"HWT:{self.name};")
            elif key == b"c" and self._model == "shield":
                self.run(self._shield_hz / int(value), int(value), 10)
            elif key == b"start" and self._model == "pro":
                self.run(5000 if self._inputs > 2 and self.pro_divides else 10_000, self._inputs, 10)
            elif key == b"h" and self._model == "pro":
                self.running = False

    def encode(self, start: int, codes: np.ndarray) -> bytes:
        halves = np.stack(np.divmod(codes, 128), axis=2)
        halves[:, 0, 0] += 128
        return halves.astype(np.uint8).tobytes()


class Cyton(Firmware):
    def boot(self) -> None:
        self.baud = self.setup.baud or 115200
        self._gains, self._heard = np.full(8, 24.0), b""
        self.biasing = set(range(1, 9))
        """The inputs that are powered, and feed the bias electrode."""

    def receive(self, data: bytes) -> None:
        self._heard += data
        while command := re.match(rb"x.{7}X|[^x]", self._heard, re.DOTALL):
            text, self._heard = command[0], self._heard[command.end() :]
            if text == b"v":
                self.running, self._gains[:], self.biasing = False, 24, set(range(1, 9))
                self.replies += (
                    b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nFirmware: v3.1.2\n$$$"
                )
            elif text == b"b":
                self.run(250, 8, 24)
            elif text == b"s":
                self.running = False
            elif text.isdigit():
                self.biasing.discard(int(text))
            elif len(text) > 1:
                self._gains[int(text[1:2]) - 1] = (1, 2, 4, 6, 8, 12, 24)[int(text[3:4])]
                self.replies += b"Success: Channel set for " + text[1:2] + b"$$$"

    def peaks_uv(self, count: int) -> np.ndarray:
        return 4.5e6 / self._gains

    def encode(self, start: int, codes: np.ndarray) -> bytes:
        return b"".join(
            bytes([0xA0, index % 256])
            + b"".join((code - (1 << 23)).to_bytes(3, "big", signed=True) for code in row)
            + bytes(6)
            + b"\xc0"
            for index, row in enumerate(codes.tolist(), start)
        )


class Olimex(Firmware):
    def boot(self) -> None:
        self.baud = self.setup.baud or 57600
        self.run(self.setup.rate_hz or (125 if self.baud == 115200 else 250), 6, 10)

    def encode(self, start: int, codes: np.ndarray) -> bytes:
        rows = enumerate(codes.tolist(), start)
        return b"".join(struct.pack(">4B6HB", 0xA5, 0x5A, 2, index % 256, *row, 1) for index, row in rows)


class Bitalino(Firmware):
    range_v = 1.65

    def boot(self) -> None:
        self.baud, self._chosen_hz = self.setup.baud or 115200, 1000

    def receive(self, data: bytes) -> None:
        for command in data:
            if self.running:
                self.running = command != 0
            elif command == 7:
                self.replies += b"BITalino_v5.2\n"
            elif command & 63 == 3:
                self._chosen_hz = 10 ** (command >> 6)
            elif command & 3 == 1:
                self.run(self._chosen_hz, (command >> 2).bit_count(), 10)

    def encode(self, start: int, codes: np.ndarray) -> bytes:
        """The fifth and sixth channels keep their top 6 bits."""
        data = bytearray()
        for index, row in enumerate(codes.tolist(), start):
            bits = f"{index % 16:04b}" + "0" * 8
            bits += "".join(f"{code:010b}"[: 10 if channel < 4 else 6] for channel, code in enumerate(row))
            bits += "0" * (-len(bits) % 8)
            frame = int(bits, 2).to_bytes(len(bits) // 8, "little")
            remainder = int.from_bytes(frame, "big")
            while remainder >> 4:
                remainder ^= 0x13 << remainder.bit_length() - 5
            data += frame[:-1] + bytes([frame[-1] | remainder])
        return bytes(data)


class Lines(Firmware):
    def boot(self) -> None:
        self.baud = self.setup.baud or 1_000_000
        self.replies = b"Starting\r\n"
        bits = int(self.setup.model.removesuffix("bit") or 10)
        self.run(self.setup.rate_hz or 1000, self.setup.channel_count or 2, bits)

    def encode(self, start: int, codes: np.ndarray) -> bytes:
        return "".join(" ".join(map(str, row)) + "\r\n" for row in codes.tolist()).encode()


MODELS: dict[str, Callable[[Setup], Firmware]] = {
    each.__name__.lower(): each for each in Firmware.__subclasses__()
}
"""Each stand-in under its board's name."""
