"""The bar along the bottom: Play, mute, record, the output's level and the stream's health."""

import time
from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QFrame, QHBoxLayout

from ...app.live.status import PlaybackStatus
from ...app.model import Model
from ...app.settings import Settings
from ...app.values import counted, format_number, format_rate
from ..kit.controls import Button
from ..kit.meters import LOUDNESS_HELP, LevelMeter, Light, Readout, format_level, format_loudness
from ..kit.panels import column, fill, row
from ..kit.text import clock_time, set_role
from ..kit.theme import theme
from .transport import Transport

# Numbers that changed at every frame could not be read.
_READOUT_SECONDS = 0.25
_LIGHT_SECONDS = 1.5
_HOLD_SECONDS = 0.5
_MIN_LIMITING_DB = 0.05  # less would be shown as 0.0


class TransportBar(QFrame):
    def __init__(
        self,
        transport: Transport,
        model: Model[Settings],
        toggle_recording: Callable[[], object],
        choose_devices: Callable[[], object],
    ) -> None:
        super().__init__()
        self._transport = transport
        self._dropouts, self._limiting_db = "", 0.0
        self._refreshed_at = self._clipped_at = self._limited_at = -np.inf
        self.play = Button("Play", "Start or stop the sound (Space).", transport.toggle)
        self.mute = Button.bound(model, "mute", icon_name="mute")
        self.record = Button(
            "Record",
            "Record the output to WAV or FLAC, until you press this again or stop.",
            toggle_recording,
            icon_name="record",
        )
        self.record.setCheckable(True)
        self.record.clicked.connect(self._show_state)
        self.meter = LevelMeter("Output", warns=False)
        self.level = Readout(
            "Output level",
            f"{LOUDNESS_HELP} For noise: the RMS level of the loudest channel, where a "
            "full-scale sine reads 0 dBFS.",
            "−100.0 LUFS\n−100.0 dBTP",
            size=0.9,
        )
        self.clip = Light(
            "Clip",
            "The live input has reached full scale. Lower its gain on the interface, or in the "
            "system's sound settings.",
        )
        self.limit = Light(
            "Limit",
            "By how much the limiter is lowering the peaks that your settings have raised. "
            "For less, lower Gain or Level.",
            "warning",
            "00.0 dB",
        )
        self.stream = Readout(
            "Stream",
            "The sample rate, and the latency that the driver reports.",
            "176.4 kHz · latency 000 ms",
        )
        self.health = Readout(
            "Load and dropouts",
            "The share of the available time that the sound takes, and how often it came too "
            "late. If there are dropouts, choose a larger buffer under Devices.",
            "load 100 % · 000 dropouts",
        )
        self.devices = Button(
            "Devices", "Choose the input and output.", choose_devices, icon_name="devices"
        )
        self.setProperty("role", "bottom")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 7, 12, 7)
        layout.setSpacing(14)
        self._diagnostics = column(self.stream, self.health, spacing=0)
        lights = column(self.clip, self.limit, spacing=0)
        self._meters = row((self.meter, 1), self.level, lights, spacing=14)
        items = (
            row(self.play, self.mute, self.record, spacing=6),
            (row((self._meters, 1)), 1),  # the outer row keeps the space when they are hidden
            self._diagnostics,
            self.devices,
        )
        fill(layout, items)
        transport.changed.connect(self._show_state)
        transport.ticked.connect(self._show_status)
        theme.changed.connect(self._fit_to_scale)
        self._fit_to_scale()
        self._show_state()

    def _fit_to_scale(self) -> None:
        for button in self.play, self.record:
            button.setMinimumWidth(theme.px(96))
        # Presentation mode has no use for these, and its large type needs the space.
        for widget in self.record, self._meters, self._diagnostics:
            widget.setVisible(theme.scale == 1)

    def _show_state(self) -> None:
        transport = self._transport
        label = "Stop" if transport.playing else "Wait…" if transport.waiting else "Play"
        self.play.setText(label)
        self.play.setAccessibleName(label)
        set_role(self.play, "primary" if label == "Play" else "")
        self.play.set_icon("play" if label == "Play" else "stop")
        self.record.setChecked(transport.recording_path is not None)
        if transport.recording_path is None:
            self.record.setText("Record")
        self.meter.clear()  # also while System waits for its output
        if not transport.playing:
            self._refreshed_at = self._clipped_at = self._limited_at = -np.inf
            self.level.show_text("−∞ dBFS", "faint")
            self.clip.set_lit(False)
            self.limit.set_lit(False)
            waiting = transport.waiting
            self.stream.show_text("Plays when ready" if waiting else "Stopped")
            self.health.show_text("Space cancels" if waiting else self._dropouts or "Space plays")

    def _show_status(self, status: PlaybackStatus) -> None:
        now, engine = time.monotonic(), self._transport.engine
        if len(status.output_block):  # 2.1 is on six channels, and three bars are easier to read
            has_speaker = [each in engine.channel_map.device for each in engine.channel_map.stream]
            self.meter.feed(status.output_block[:, has_speaker], engine.sample_rate_hz)
        self._show_lights(status, now)
        if now - self._refreshed_at < _READOUT_SECONDS:
            return
        self._refreshed_at = now
        if status.output_loudness:
            self.level.show_text(format_loudness(status.output_loudness, "\n"), "text")
        else:
            self.level.show_text(format_level(float(self.meter.rms_dbfs.max()), "dBFS"), "text")
        rate = format_rate(engine.sample_rate_hz)
        if status.silent_clock:
            self.stream.show_text(f"{rate} · silent clock", "warning")
        else:
            self.stream.show_text(f"{rate} · latency {1000 * status.latency_seconds:.0f} ms")
        dropouts = counted(status.dropouts, "dropout")
        self._dropouts = dropouts if status.dropouts else ""
        colour = "warning" if status.dropouts else "muted"
        self.health.show_text(f"load {100 * status.load:.0f} % · {dropouts}", colour)
        if engine.recorder:
            self.record.setText(clock_time(engine.recorder.seconds))

    def _show_lights(self, status: PlaybackStatus, now: float) -> None:
        if status.input_clipped:
            self._clipped_at = now
        # The greatest reduction stays long enough to be read.
        held_db = self._limiting_db if now - self._limited_at < _HOLD_SECONDS else 0.0
        if status.limiting_db >= max(held_db, _MIN_LIMITING_DB):
            self._limited_at, self._limiting_db = now, status.limiting_db
        self.clip.set_lit(now - self._clipped_at < _LIGHT_SECONDS)
        reduction = format_number(self._limiting_db, "dB")
        self.limit.set_lit(now - self._limited_at < _LIGHT_SECONDS, reduction)
