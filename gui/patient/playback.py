"""Feeds an audio device from a thread of its own, so that a slow frame does not break the tone."""

import time
from collections import deque

import numpy as np
from PyQt6.QtCore import QCoreApplication, QLoggingCategory, QThread
from PyQt6.QtMultimedia import QAudioDevice, QAudioFormat, QAudioSink, QMediaDevices

from gui.patient.scene import Scene
from gui.patient.synthesis import Synthesiser

BUFFER_S = 0.06
FEED_MS = 8
STALE_S = 0.25
"""A scene that waited this long for the device is dropped."""
DEAD_S = 3.0
"""A device that takes no samples for this long has failed."""


def default_output() -> QAudioDevice | None:
    QLoggingCategory.setFilterRules("qt.multimedia*=false")
    device = QMediaDevices.defaultAudioOutput()
    return None if device.isNull() else device


class Playback(QThread):
    """Finishes by itself if the device fails."""

    def __init__(self, device: QAudioDevice) -> None:
        super().__init__()
        self._device = device
        self._scenes: deque[tuple[float, Scene | None]] = deque(maxlen=64)
        self._fed_s = -np.inf
        self._finishing = False

    @property
    def playing(self) -> bool:
        return time.perf_counter() - self._fed_s < STALE_S

    def send(self, scene: Scene | None) -> None:
        """None silences the tone."""
        self._scenes.append((time.perf_counter(), scene))

    def finish(self) -> None:
        self.send(None)
        self._finishing = True
        self.wait()

    def run(self) -> None:
        layout = self._device.preferredFormat()
        layout.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        synthesiser = Synthesiser(layout.sampleRate())
        sink = QAudioSink(self._device, layout)
        sink.setBufferSize(layout.bytesForDuration(round(BUFFER_S * 1e6)))
        output = sink.start()
        started_s = sounded_s = time.perf_counter()
        while output and sink.state().name != "StoppedState":
            now_s = time.perf_counter()
            if count := sink.bytesFree() // layout.bytesPerFrame():
                while self._scenes:
                    sent_s, scene = self._scenes.popleft()
                    if scene is None or now_s - sent_s > STALE_S:
                        synthesiser.follow(None)
                        continue
                    synthesiser.follow(scene.progress, scene.success)
                    for sound in scene.sounds:
                        synthesiser.play(sound, scene.pacer if sound == "tick" else 1.0)
                if not synthesiser.silent:
                    sounded_s = now_s
                samples = (synthesiser.render(count) * 32767).astype(np.int16)
                output.write(samples.repeat(layout.channelCount()).tobytes())
                self._fed_s = now_s
            if now_s - max(started_s, self._fed_s) > DEAD_S:
                break
            if self._finishing and now_s - sounded_s > 2 * BUFFER_S:
                break
            self.msleep(FEED_MS)
            QCoreApplication.processEvents()
        self._fed_s = -np.inf
        sink.reset()
