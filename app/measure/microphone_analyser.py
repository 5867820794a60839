"""From the measuring microphone's samples to the live measurement."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.analysis.analyser import Analyser
from ...dsp.analysis.bands import Spectrum
from ...dsp.analysis.dropouts import DropoutFilter
from ...dsp.analysis.levels import Levels
from ..errors import SpectiltError
from ..hardware.devices import DeviceChoice
from ..live.microphone import Microphone
from ..notices import NoticeQueue
from .generator import GeneratorState
from .level_monitor import LevelMonitor
from .measurement import Measurement
from .microphone_profile import MicrophoneProfile, MicrophoneProfiles, input_key
from .room_analyser import RoomAnalyser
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
_NO_SAMPLES: NDArray[np.float32] = np.zeros(0, np.float32)


class MicrophoneAnalyser:
    def __init__(
        self, settings: MeasureSettings, noise: GeneratorState, notices: NoticeQueue
    ) -> None:
        self.open_microphone: Callable[[DeviceChoice, NoticeQueue], Microphone] = Microphone
        # It stays when the noise or the listening stops, so that it can still be used.
        self.reading: Measurement | None = None
        # Each band of the present resolution as it was at its highest.
        self.peaks: Spectrum | None = None
        self.profiles = MicrophoneProfiles()
        self.room = RoomAnalyser()
        # While paused, the reading stays as it is and the levels go on.
        self.paused = False
        # What the last `poll` read.
        self.block = _NO_SAMPLES
        self.sample_rate_hz = noise.stimulus.sample_rate_hz
        self._settings, self._noise, self._notices = settings, noise, notices
        self._devices = DeviceChoice()
        self._microphone: Microphone | None = None
        self._monitor, self._analyser = self._new_monitor(), self._new_analyser()
        self._dropouts = DropoutFilter(self.sample_rate_hz)
        self._background_analyser: Analyser | None = None
        self._background_restarts = self._lost_frames = 0
        self._seconds_to_skip = self._updated_at_seconds = 0.0
        self._clipped = False

    @property
    def listening(self) -> bool:
        return self._microphone is not None

    @property
    def measuring(self) -> bool:
        """False while `reading` is only the last one."""
        return self.listening and not self.paused and self.background_progress is None

    @property
    def seconds(self) -> float:
        """How long the reading has been measured for."""
        return self._analyser.seconds

    def start(self) -> None:
        """Open the microphone. The reading stays paused until `restart`."""
        channels = max(self._devices.input_channels, self._settings.input_channel)
        choice = replace(self._devices, input_channels=channels)
        microphone = self.open_microphone(choice, self._notices)
        microphone.start()
        self._microphone, self.paused, self._lost_frames = microphone, True, 0
        self._monitor = self._new_monitor()

    def stop(self) -> None:
        microphone, self._microphone, self._background_analyser = self._microphone, None, None
        if microphone:
            microphone.stop()

    def restart(
        self, noise: GeneratorState, period: NDArray[np.floating] | None, *, settle: bool
    ) -> None:
        """Begin a new reading of `noise`. With its `period`, the room is analysed too."""
        self._noise = noise
        self._analyser = self._new_analyser()
        self._monitor.restart_leq()
        if settle:
            self._seconds_to_skip = _SETTLING_SECONDS
        self._dropouts.restart(self._seconds_to_skip)
        self.room.restart(period, noise.stimulus.sample_rate_hz)
        self._updated_at_seconds = 0.0
        self.reading = self.peaks = None
        self.paused = self._clipped = False

    def use_devices(self, choice: DeviceChoice) -> None:
        if choice != self._devices:
            self._devices = choice
            self._change_microphone()

    def use(self, settings: MeasureSettings) -> None:
        """Another input channel is another microphone, so listening stops."""
        old, self._settings = self._settings, settings
        if settings.input_channel != old.input_channel:
            self._change_microphone()
        self._analyser.configure(settings.bands_per_octave, settings.averaging_seconds)
        self._monitor.set_weighting(settings.weighting)
        if (settings.resolution, settings.peak_hold) != (old.resolution, old.peak_hold):
            self.peaks = None
            self._update_reading()

    def poll(self, *, playing: bool) -> None:
        """Analyse what has come in. If the microphone is lost, stop and raise `SpectiltError`."""
        microphone, self.block = self._microphone, _NO_SAMPLES
        try:
            self.block = self._channel_of(microphone.read()) if microphone else _NO_SAMPLES
        except SpectiltError:
            self.stop()
            raise
        if microphone and len(self.block):
            # The device opens in the background, so its rate is known only now.
            if microphone.sample_rate_hz != self.sample_rate_hz:
                self._use_rate(microphone.sample_rate_hz)
            lost_frames, self._lost_frames = self._lost_frames, microphone.lost_frames
            self._feed(self.block, playing, gap=self._lost_frames > lost_frames)
        if self._settings.view != "spectrum" and self.room.poll():
            self._update_reading()

    # Dropouts.

    def report_dropout(self) -> None:
        """The output has had one, which reaches the microphone after a delay that is not known."""
        self._dropouts.mark_dropout(_SETTLING_SECONDS)

    @property
    def many_dropouts(self) -> bool:
        return self.measuring and self._dropouts.many

    # Sound levels.

    @property
    def levels(self) -> Levels | None:
        """In dBFS, with the chosen weighting; the profile's `spl_offset_db` makes them SPL."""
        return self._monitor.levels if self.listening else None

    @property
    def clipping(self) -> bool:
        return self.listening and self._monitor.seconds_since_clip < _CLIP_HOLD_SECONDS

    # The microphone's profile.

    @property
    def profile(self) -> MicrophoneProfile:
        return self.profiles.current

    def change_profile(self, **values: Any) -> None:
        """The reading follows, unless it is of another microphone or an earlier run."""
        calibration = self.profile.calibration
        self.profiles.change(**values)
        if self.profile.calibration is not calibration:
            self._monitor.set_correction(self.profile.calibration_gain_db)
            self.peaks = None
        self._update_reading()

    def calibrate_spl(self, known_db: float) -> None:
        """Take the present level, in the chosen weighting, to be `known_db` SPL."""
        if not self.listening or self._monitor.silent:
            raise SpectiltError(
                "The microphone hears nothing. Press Listen and play the reference."
            )
        if self.clipping:
            raise SpectiltError("The input clips. Lower its gain, then calibrate again.")
        level_dbfs = self._monitor.steady_level_dbfs
        if level_dbfs is None:
            raise SpectiltError("The level is still moving. Wait a few seconds and try again.")
        self.change_profile(spl_offset_db=known_db - level_dbfs)

    def begin_background(self) -> None:
        """The reading stays as it is meanwhile."""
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
        """It applies even to a reading from an earlier run."""
        self._background_analyser = None
        self.profiles.change(background=background)
        if self.reading:
            background = background and self.profile.calibrated(background)
            self.reading = replace(self.reading, background=background)

    def _feed(self, samples: NDArray[np.float32], playing: bool, *, gap: bool) -> None:
        self._monitor.feed(samples)
        if frames_to_skip := round(self._seconds_to_skip * self.sample_rate_hz):
            self._seconds_to_skip = max(frames_to_skip - len(samples), 0) / self.sample_rate_hz
            self._monitor.restart_leq()
        settled = samples[frames_to_skip:]
        if self._background_analyser:
            self._feed_background(self._background_analyser, settled)
        elif not self.paused:
            self.room.feed(settled, self.sample_rate_hz, gap=gap)
            if gap:
                self._dropouts.mark_dropout(len(samples) / self.sample_rate_hz)
            for block in self._dropouts.feed(samples, steady=playing):
                if block is None:
                    self._analyser.interrupt()
                else:
                    self._analyser.feed(block)
            if self.seconds - self._updated_at_seconds >= _UPDATE_SECONDS:
                memory_seconds = _FORGETTING_TIME_CONSTANTS * self._settings.averaging_seconds + 2
                heard_seconds = self._monitor.leq_seconds
                self._clipped = self._monitor.seconds_since_clip < min(
                    heard_seconds, memory_seconds
                )
                self._update_reading()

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

    def _update_reading(self) -> None:
        self._updated_at_seconds = self.seconds
        if heard := self._analyser.spectrum():
            stimulus, speaker, room = self._noise.stimulus, self._noise.speaker, self.room.analysis
            self.reading = self.profile.applied_to(
                Measurement(
                    LIVE_NAME, heard, stimulus, room=room, speaker=speaker, clipped=self._clipped
                )
            )
            if self._settings.peak_hold and self._analyser.settled:
                spectrum, resolution = self.reading.spectrum, self._settings.bands_per_octave
                self.peaks = spectrum.highest_with(self.peaks or spectrum, resolution)

    def _use_rate(self, sample_rate_hz: float) -> None:
        self.sample_rate_hz = sample_rate_hz
        self._monitor, self._analyser = self._new_monitor(), self._new_analyser()
        self._dropouts = DropoutFilter(sample_rate_hz)
        self._dropouts.restart(self._seconds_to_skip)
        self._background_analyser = self._background_analyser and Analyser(sample_rate_hz)

    def _new_monitor(self) -> LevelMonitor:
        weighting = self._settings.weighting
        return LevelMonitor(self.sample_rate_hz, weighting, self.profile.calibration_gain_db)

    def _new_analyser(self) -> Analyser:
        ratio = self.sample_rate_hz / self._noise.stimulus.sample_rate_hz
        return Analyser(
            self.sample_rate_hz,
            self._settings.bands_per_octave,
            averaging_seconds=self._settings.averaging_seconds,
            period_frames=self._noise.period_frames and round(self._noise.period_frames * ratio),
            update_seconds=_UPDATE_SECONDS,
        )

    def _change_microphone(self) -> None:
        """The last reading stays, but nothing of another microphone is applied to it."""
        self.stop()
        self._analyser.reset()
        self.peaks = None
        self.profiles.use_input(input_key(self._devices, self._settings.input_channel))

    def _channel_of(self, block: NDArray[np.float32]) -> NDArray[np.float32]:
        channel = self._settings.input_channel
        if len(block) and channel > block.shape[1]:
            raise SpectiltError(
                f"The input has no channel {channel}. Choose another under Analyser."
            )
        return block[:, channel - 1] if len(block) else _NO_SAMPLES
