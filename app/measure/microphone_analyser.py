"""From the measuring microphone's samples to the live trace, with its calibration applied."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.analyser import Analyser
from ...dsp.analysis.bands import Spectrum
from ...dsp.analysis.levels import Levels
from ..errors import SpectiltError, one_line
from ..hardware.devices import DeviceChoice
from ..live.microphone import Microphone
from .files.calibration import read_calibration
from .generator import GeneratorState
from .level_monitor import LevelMonitor
from .measurement import Trace
from .microphone_profile import Calibration
from .settings import MeasureSettings

LIVE_NAME = "Live"
# Skipped after each change of the noise: the buffers of both devices, and the reverberation.
_SETTLING_SECONDS = 1.0
_BACKGROUND_SECONDS = 4.0
# A wireless speaker's delay or a hall's tail outlasts the settling time. The background then
# begins again, at most this often, whenever the level falls this far below its mean.
_MAX_BACKGROUND_RESTARTS, _DYING_AWAY_DB = 5, 10.0
_UPDATE_SECONDS = 0.09
_CLIP_HOLD_SECONDS = 3.0
# After this many time constants a clipped stretch has left an exponential average.
_FORGETTING_TIME_CONSTANTS = 5
# Below this there is nothing but a converter's own noise to calibrate against.
_QUIETEST_REFERENCE_DBFS = -100.0
_NO_SAMPLES: NDArray[np.float32] = np.zeros(0, np.float32)


class MicrophoneAnalyser:
    def __init__(self, settings: MeasureSettings, noise: GeneratorState) -> None:
        self.open_microphone: Callable[[DeviceChoice], Microphone] = Microphone
        # It stays when the noise or the listening stops, so that it can still be used.
        self.trace: Trace | None = None
        # Each band of the present resolution as it was at its highest.
        self.peaks: Spectrum | None = None
        # By `input_key`. Uncalibrated, so that a calibration file can still be applied later.
        self.backgrounds: dict[str, Spectrum] = {}
        self.calibration: Calibration | None = None
        self.calibration_path: Path | None = None
        # What turns dBFS into dB SPL, for each input that has been calibrated.
        self.spl_offsets_db: dict[str, float] = {}
        # While paused, the trace stays as it is and the levels go on.
        self.paused = False
        # What the last `poll` read, what of that went into the trace, and whether frames were lost.
        self.block = self.analysed = _NO_SAMPLES
        self.gap, self._lost_frames = False, 0
        self.sample_rate_hz = noise.stimulus.sample_rate_hz
        self._settings, self._noise = settings, noise
        self._devices = DeviceChoice()
        self._microphone: Microphone | None = None
        self._monitor = self._new_monitor()
        self._analyser = self._new_analyser()
        self._background_analyser: Analyser | None = None
        self._background_restarts = 0
        self._seconds_to_skip = self._updated_at_seconds = 0.0
        self._clipped = False

    @property
    def listening(self) -> bool:
        return self._microphone is not None

    @property
    def measuring(self) -> bool:
        """False while `trace` is only the last reading."""
        return self.listening and not self.paused and self.background_progress is None

    @property
    def seconds(self) -> float:
        """How long the trace has been measured for."""
        return self._analyser.seconds

    def start(self) -> None:
        """Open the microphone. The trace stays paused until `restart`."""
        channels = max(self._devices.input_channels, self._settings.input_channel)
        microphone = self.open_microphone(replace(self._devices, input_channels=channels))
        microphone.start()
        self._microphone, self.paused, self._lost_frames = microphone, True, 0
        self._monitor = self._new_monitor()

    def stop(self) -> None:
        microphone, self._microphone, self._background_analyser = self._microphone, None, None
        if microphone:
            microphone.stop()

    def restart(self, noise: GeneratorState, *, settle: bool) -> None:
        """Begin a new trace of what the generator now plays."""
        self._noise = noise
        self._analyser = self._new_analyser()
        self._monitor.restart_leq()
        if settle:
            self._seconds_to_skip = _SETTLING_SECONDS
        self._updated_at_seconds = 0.0
        self.trace = self.peaks = None
        self.paused = self._clipped = False

    def use_devices(self, choice: DeviceChoice) -> None:
        if choice != self._devices:
            self._devices = choice
            self._forget_microphone()

    def use(self, settings: MeasureSettings) -> None:
        """Another input channel is another microphone, so listening stops."""
        old, self._settings = self._settings, settings
        if settings.input_channel != old.input_channel:
            self._forget_microphone()
        self._analyser.configure(settings.bands_per_octave, settings.averaging_seconds)
        self._monitor.set_weighting(settings.weighting)
        if (settings.resolution, settings.peak_hold) != (old.resolution, old.peak_hold):
            self.peaks = None
            self._update_trace()

    def poll(self) -> list[str]:
        """Analyse what has come in, and give any problems. Losing the microphone stops it."""
        microphone, self.block, self.analysed = self._microphone, _NO_SAMPLES, _NO_SAMPLES
        if microphone is None:
            return []
        try:
            self.block = self._channel_of(microphone.read())
        except SpectiltError as error:
            self.stop()
            return [str(error)]
        if len(self.block):
            # The device opens in the background, so its rate is known only now.
            if microphone.sample_rate_hz != self.sample_rate_hz:
                self._use_rate(microphone.sample_rate_hz)
            self.gap = microphone.lost_frames > self._lost_frames
            self._lost_frames = microphone.lost_frames
            self._feed(self.block)
        return microphone.notices()

    # Sound levels.

    @property
    def levels(self) -> Levels | None:
        """In dBFS, with the chosen weighting; `spl_offset_db` makes them SPL."""
        return self._monitor.levels if self.listening else None

    @property
    def clipping(self) -> bool:
        return self.listening and self._monitor.seconds_since_clip < _CLIP_HOLD_SECONDS

    # The background noise.

    @property
    def background(self) -> Spectrum | None:
        return self.backgrounds.get(self.input_key)

    def begin_background(self) -> None:
        """The trace stays as it is meanwhile."""
        self._seconds_to_skip = _SETTLING_SECONDS
        self._background_analyser, self._background_restarts = Analyser(self.sample_rate_hz), 0

    @property
    def background_progress(self) -> float | None:
        """From 0 to 1 while the background is being captured."""
        if self._background_analyser is None:
            return None
        settled_seconds = _SETTLING_SECONDS - self._seconds_to_skip
        seconds = settled_seconds + self._background_analyser.seconds
        return min(1.0, seconds / (_SETTLING_SECONDS + _BACKGROUND_SECONDS))

    def set_background(self, background: Spectrum | None) -> None:
        self._background_analyser = None
        self.backgrounds.pop(self.input_key, None)
        if background:
            self.backgrounds[self.input_key] = background
        if self.trace:
            self.trace = replace(self.trace, background=background and self._calibrated(background))

    # Calibration.

    def use_calibration(self, path: Path | None) -> None:
        self.calibration = read_calibration(path) if path else None
        self.calibration_path = path and path.absolute()
        self._monitor.set_calibration(self.calibration)
        self.peaks = None
        self._update_trace()

    @property
    def spl_offset_db(self) -> float | None:
        return self.spl_offsets_db.get(self.input_key)

    def calibrate_spl(self, known_db: float) -> None:
        """Take the present level, in the chosen weighting, to be `known_db` SPL."""
        levels = self.levels
        if levels is None or levels.fast_dbfs < _QUIETEST_REFERENCE_DBFS:
            raise SpectiltError(
                "The microphone hears nothing. Press Listen and play the reference."
            )
        if self.clipping:
            raise SpectiltError("The input clips. Lower its gain, then calibrate again.")
        level_dbfs = self._monitor.steady_level_dbfs
        if level_dbfs is None:
            raise SpectiltError("The level is still moving. Wait a few seconds and try again.")
        self.spl_offsets_db[self.input_key] = known_db - level_dbfs
        self._update_trace()

    def forget_spl(self) -> None:
        self.spl_offsets_db.pop(self.input_key, None)
        self._update_trace()

    @property
    def input_key(self) -> str:
        """Names one channel of one device, which a sensitivity and a background belong to."""
        devices = self._devices
        # Naming an output fills in the host API, and leaves the default input what it was.
        host_api = devices.host_api if devices.input_name else ""
        return one_line(f"{host_api}/{devices.input_name}/{self._settings.input_channel}")

    def _feed(self, samples: NDArray[np.float32]) -> None:
        self._monitor.feed(samples)
        if frames_to_skip := round(self._seconds_to_skip * self.sample_rate_hz):
            self._seconds_to_skip = max(frames_to_skip - len(samples), 0) / self.sample_rate_hz
            self._monitor.restart_leq()
            samples = samples[frames_to_skip:]
        if self._background_analyser:
            self._feed_background(self._background_analyser, samples)
        elif not self.paused:
            self._analyser.feed(samples)
            self.analysed = samples
            if self.seconds - self._updated_at_seconds >= _UPDATE_SECONDS:
                memory_seconds = _FORGETTING_TIME_CONSTANTS * self._settings.averaging_seconds + 2
                self._clipped = self._monitor.seconds_since_clip < min(self.seconds, memory_seconds)
                self._update_trace()

    def _feed_background(self, analyser: Analyser, samples: NDArray[np.float32]) -> None:
        analyser.feed(samples)
        levels = self._monitor.levels
        dying_away = levels.fast_dbfs < levels.leq_dbfs - _DYING_AWAY_DB
        if dying_away and self._background_restarts < _MAX_BACKGROUND_RESTARTS:
            self._background_restarts += 1
            self._monitor.restart_leq()
            analyser.reset()
        elif self.background_progress == 1:
            self.set_background(analyser.spectrum())

    def _update_trace(self) -> None:
        self._updated_at_seconds = self.seconds
        if raw := self._analyser.spectrum():
            spectrum = self._calibrated(raw)
            background = self.background and self._calibrated(self.background)
            self.trace = Trace(
                LIVE_NAME,
                spectrum,
                self._noise.stimulus,
                background,
                self.spl_offset_db,
                self._clipped,
                speaker=self._noise.speaker,
                calibration=self.calibration.name if self.calibration else "",
            )
            if self._settings.peak_hold and self._analyser.settled:
                resolution = self._settings.bands_per_octave
                self.peaks = spectrum.highest_with(self.peaks or spectrum, resolution)

    def _calibrated(self, spectrum: Spectrum) -> Spectrum:
        if self.calibration is None:
            return spectrum
        return spectrum.with_gain(self.calibration.correction_db(spectrum.centres_hz))

    def _use_rate(self, sample_rate_hz: float) -> None:
        self.sample_rate_hz = sample_rate_hz
        self._monitor, self._analyser = self._new_monitor(), self._new_analyser()
        self._background_analyser = self._background_analyser and Analyser(sample_rate_hz)

    def _new_monitor(self) -> LevelMonitor:
        return LevelMonitor(self.sample_rate_hz, self._settings.weighting, self.calibration)

    def _new_analyser(self) -> Analyser:
        ratio = self.sample_rate_hz / self._noise.stimulus.sample_rate_hz
        return Analyser(
            self.sample_rate_hz,
            self._settings.bands_per_octave,
            averaging_seconds=self._settings.averaging_seconds,
            period_frames=self._noise.period_frames and round(self._noise.period_frames * ratio),
            update_seconds=_UPDATE_SECONDS,
        )

    def _forget_microphone(self) -> None:
        """The last trace stays, but nothing of another microphone is applied to it."""
        self.stop()
        self._analyser.reset()
        self.peaks = None

    def _channel_of(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        channel = self._settings.input_channel
        if len(block) and channel > block.shape[1]:
            raise SpectiltError(
                f"The input has no channel {channel}. Choose another under Analyser."
            )
        return block[:, channel - 1] if len(block) else _NO_SAMPLES
