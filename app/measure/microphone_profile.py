"""What is known of a measuring microphone: its own response, its sensitivity and its background."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.bands import Spectrum
from ...dsp.analysis.response import FrequencyResponse
from ..errors import one_line
from ..hardware.devices import DeviceChoice
from .measurement import Measurement
from .room_analysis import RoomAnalysis


@dataclass(frozen=True, eq=False)
class MicrophoneProfile:
    # The microphone's own response. With a file but no response, the file could not be read.
    calibration: FrequencyResponse | None = None
    calibration_file: Path | None = None
    # What turns dBFS into dB SPL.
    spl_offset_db: float | None = None
    # Uncalibrated, so that a calibration can still be applied later.
    background: Spectrum | None = None

    @property
    def calibration_name(self) -> str:
        return self.calibration_file.name if self.calibration and self.calibration_file else ""

    def calibration_gain_db(self, hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """What to add to a reading. Straight in log frequency between rows; level past the ends."""
        if self.calibration is None:
            return np.zeros_like(hz)
        return -self.calibration.at(np.clip(hz, *self.calibration.frequencies_hz[[0, -1]]))

    def calibrated(self, spectrum: Spectrum) -> Spectrum:
        return spectrum.with_gain(self.calibration_gain_db(spectrum.centres_hz))

    @lru_cache(maxsize=1)  # noqa: B019 (the same room again need not be drawn again)
    def calibrated_room(self, room: RoomAnalysis) -> RoomAnalysis:
        """Only the magnitude is calibrated, not the impulse response."""
        gain_db = self.calibration_gain_db(room.frequencies_hz)
        return replace(room, response=room.response.with_gain(gain_db))

    def applied_to(self, raw: Measurement) -> Measurement:
        """`raw` with all that is known here. One that was calibrated already stays as it is."""
        if raw.calibration:
            return raw
        known = replace(
            raw,
            background=raw.background or self.background,
            room=raw.room and self.calibrated_room(raw.room),
            calibration=self.calibration_name,
            spl_offset_db=self.spl_offset_db if raw.spl_offset_db is None else raw.spl_offset_db,
        )
        return known.with_gain(self.calibration_gain_db(raw.spectrum.centres_hz))


class MicrophoneProfiles:
    """One for each input channel of each device. The calibration goes along to the one in use."""

    def __init__(self) -> None:
        self._input = input_key(DeviceChoice(), 1)
        self._by_input = {self._input: MicrophoneProfile()}

    @property
    def current(self) -> MicrophoneProfile:
        return self._by_input[self._input]

    def use_input(self, key: str) -> None:
        last, self._input = self.current, key
        self.change(calibration=last.calibration, calibration_file=last.calibration_file)

    def change(self, key: str | None = None, **values: Any) -> None:
        """The profile of the input `key`, or else the current one."""
        key = self._input if key is None else key
        self._by_input[key] = replace(self._by_input.get(key, MicrophoneProfile()), **values)

    @property
    def spl_offsets_db(self) -> dict[str, float]:
        offsets_db = {key: each.spl_offset_db for key, each in self._by_input.items()}
        return {key: db for key, db in offsets_db.items() if db is not None}

    @property
    def backgrounds(self) -> dict[str, Spectrum]:
        return {key: each.background for key, each in self._by_input.items() if each.background}


def input_key(devices: DeviceChoice, channel: int) -> str:
    """Names one channel of one device, also in the saved files."""
    # Naming an output fills in the host API, and leaves the default input what it was.
    host_api = devices.host_api if devices.input_name else ""
    return one_line(f"{host_api}/{devices.input_name}/{channel}")
