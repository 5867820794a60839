"""The chart that follows the model, and responds to hovering, dragging and the alpha sweep."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QTimer, Signal

from ...app.learn.charts.framing import Framing
from ...app.learn.charts.views import AutoScaler
from ...app.learn.settings import LearnSettings, number
from ...app.model import Model
from .chart_view import ChartView

SWEEP_SECONDS = 12.0
_FRAME_MS = 33


class InteractiveChart(ChartView):
    sweeping_changed = Signal(bool)
    frozen_changed = Signal(bool)

    def __init__(self, model: Model[LearnSettings]) -> None:
        super().__init__()
        self._model = model
        self._shown = self._at_press = model.values
        self._scaler = AutoScaler()
        self._pair: int | None = None
        # The settings whose curve stays behind the moving one.
        self.frozen: LearnSettings | None = None
        self._framing: Framing | None = None
        self._swept_alpha = self._sweep_start = 0.0
        self._sweep_timer = QTimer(self, interval=_FRAME_MS)
        self._sweep_timer.timeout.connect(self._advance_sweep)
        for plot in self.plots:
            plot.pair_hovered.connect(self._highlight_pair)
            plot.drag_started.connect(self._start_drag)
            plot.dragged.connect(self._drag)
            plot.drag_ended.connect(model.end_gesture)
            plot.double_clicked.connect(self.fit_axes)
        model.observe(self._on_settings_changed)

    @property
    def sweeping(self) -> bool:
        return self._sweep_timer.isActive()

    def load(self, settings: LearnSettings, room_for: Sequence[LearnSettings] = ()) -> None:
        """Show other settings and rescale the axes. The level stays as it is."""
        self.set_sweeping(False)
        self._pair = None
        self._model.set(**settings.preset_values())
        self._scaler.reset(room_for)
        self._redraw()

    def fit_axes(self) -> None:
        self._scaler.reset()
        self.set_framing(self._framing and replace(self._framing, span_hz=None, y_limits=None))

    def set_framing(self, framing: Framing | None) -> None:
        self._framing = framing
        self._redraw()

    def set_frozen(self, frozen: LearnSettings | None) -> None:
        self.frozen = frozen
        self.frozen_changed.emit(frozen is not None)
        self._redraw()

    def set_sweeping(self, sweeping: bool) -> None:
        """Swing alpha between -1 and 1, starting from where it is."""
        if sweeping == self.sweeping:
            return
        self._swept_alpha = alpha = self._model.values.alpha
        if sweeping:
            self._sweep_start = time.monotonic() - math.asin(alpha) / math.tau * SWEEP_SECONDS
            self._sweep_timer.start()
            self._redraw()
        else:
            self._sweep_timer.stop()
        self.sweeping_changed.emit(sweeping)

    def _advance_sweep(self) -> None:
        turns = (time.monotonic() - self._sweep_start) / SWEEP_SECONDS
        self._swept_alpha = round(math.sin(math.tau * turns), 3)
        self._model.set_in_burst(alpha=self._swept_alpha)

    def _on_settings_changed(self, settings: LearnSettings) -> None:
        self._shown = settings
        if settings.alpha != self._swept_alpha:
            self.set_sweeping(False)  # the user has set alpha
        self._redraw()

    def _redraw(self) -> None:
        chart = self._scaler.chart(
            self._shown, self._pair, self.frozen, self._framing, any_alpha=self.sweeping
        )
        self.show_chart(chart)

    def _highlight_pair(self, pair: int | None) -> None:
        if pair != self._pair:
            self._pair = pair
            self._redraw()

    def _start_drag(self) -> None:
        self.set_sweeping(False)
        self._at_press = self._shown
        self._model.begin_gesture()

    def _drag(self, nepers: float) -> None:
        start = self._at_press
        if start.is_one_pole:  # with no zero to slide, the pole itself moves
            hz = float(f"{start.first_pole_hz * math.exp(nepers):.3g}")
            self._model.set(first_pole_hz=number("first_pole_hz").clamp(hz))
        else:
            share = 0.5 if start.placement == "oustaloup" else 1  # his poles go the other half
            alpha = start.alpha - nepers / (share * math.log(start.design.ratio))
            self._model.set(alpha=number("alpha").clamp(round(alpha, 2)))
