"""An amplifier's filters. They are causal, so they change a waveform's shape as well as its size."""

import numpy as np
from scipy import signal

HIGH_PASS_ORDER, LOW_PASS_ORDER = 2, 4
NOTCH_QUALITY = 30.0


class Amplifier:
    """Butterworth filters and a notch. A frequency of 0 leaves that filter out."""

    def __init__(
        self, rate_hz: float, channel_count: int, *, high_pass_hz: float, low_pass_hz: float, notch_hz: float
    ) -> None:
        sections = []
        if high_pass_hz:
            sections.append(
                signal.butter(HIGH_PASS_ORDER, high_pass_hz, "highpass", fs=rate_hz, output="sos")
            )
        if low_pass_hz:
            sections.append(signal.butter(LOW_PASS_ORDER, low_pass_hz, fs=rate_hz, output="sos"))
        if notch_hz:
            sections.append(signal.tf2sos(*signal.iirnotch(notch_hz, NOTCH_QUALITY, fs=rate_hz)))
        self._sections = np.concatenate(sections)
        self._state = np.zeros((len(self._sections), channel_count, 2))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The next (channels, samples)."""
        filtered, self._state = signal.sosfilt(self._sections, values, zi=self._state)
        return np.asarray(filtered)
