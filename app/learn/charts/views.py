"""From settings to the chart of their view, with axes that hold still while a control moves."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

from ..settings import TWO_PLOT_VIEWS, LearnSettings
from . import analog, bend, digital, missing_pairs, waveforms
from .chart import Chart, Limits, Subplot
from .context import ChartContext, default_span_hz, root_span_hz
from .framing import Framing, framed

_VIEWS = {
    "bode": analog.bode,
    "slope": analog.slope,
    "error": analog.error,
    "planes": digital.planes,
    "digital": digital.digital,
    "time": waveforms.time,
    "phase": analog.phase,
    "series": missing_pairs.series,
    "bend": bend.bend,
}
# Changing one of these gives a different chart, so its axes are scaled afresh.
_RESCALE_KEYS = (
    "view",
    "slope_unit",
    "frequency_unit",
    "show_phase",
    "show_magnitude",
    "pin_centre",
    "waveform",
)


def chart_of(
    settings: LearnSettings, span_hz: Limits | None = None, pair: int | None = None
) -> Chart:
    """`pair` is the index of the pair under the mouse pointer."""
    chart = _VIEWS[settings.view](ChartContext(settings, span_hz, pair))
    if settings.show_magnitude or settings.view not in TWO_PLOT_VIEWS:
        return chart
    upper, lower = chart.subplots
    alone = replace(lower, cell=(0, 0, 1, 1), legend=True, annotations=upper.annotations)
    return replace(chart, subplots=[alone])


class AutoScaler:
    """Axes only ever widen until `reset`, so that a change shows as a change of the curve."""

    def __init__(self) -> None:
        self._settings: LearnSettings | None = None
        self._room_for: Sequence[LearnSettings] = ()
        self._span_hz: Limits = (1.0, 1.0)
        self._limits: list[tuple[Limits, Limits]] = []
        # The signs of alpha for which the limits have been widened all the way.
        self._signs: set[float] = set()

    def reset(self, room_for: Sequence[LearnSettings] = ()) -> None:
        """Fit the axes to the next chart, and to the charts of `room_for` as well."""
        self._settings, self._room_for = None, room_for

    def chart(
        self,
        settings: LearnSettings,
        pair: int | None = None,
        frozen: LearnSettings | None = None,
        framing: Framing | None = None,
        *,
        any_alpha: bool = False,
    ) -> Chart:
        """The curves of `frozen` lie behind. With `any_alpha`, there is room for a whole sweep."""
        before, self._settings = self._settings, settings
        others = [frozen] if frozen else []
        if before is None or _in_view_of(settings, before) != before:
            before, others = settings, [*others, *self._room_for]
            self._span_hz, self._limits, self._signs = default_span_hz(settings), [], set()
        others = [_in_view_of(settings, each) for each in others]
        for each in settings, *others:
            if _union(self._span_hz, root_span_hz(each)) != self._span_hz:
                self._span_hz = _union(self._span_hz, default_span_hz(each))
        if framing and _in_view_of(settings, framing.settings) != framing.settings:
            framing = None
        if framing and framing.span_hz:
            self._span_hz = _union(self._span_hz, framing.span_hz)
        behind = [_kept_chart(each, self._span_hz) for each in others]
        for each in behind:
            self._widen(each)
        chart = chart_of(settings, self._span_hz, pair)
        signs = {-1.0, 1.0} if any_alpha else set()
        if self._widen(chart) and settings.alpha != before.alpha:
            # Widen once for this whole side of zero, or the axes would move at every step.
            signs.add(math.copysign(1, settings.alpha))
        for sign in signs - self._signs:
            for alpha in sign / 2, sign:  # the ripple is tallest half way
                self._widen(chart_of(replace(settings, alpha=alpha), self._span_hz))
        self._signs |= signs
        subplots = [
            replace(subplot, x=replace(subplot.x, limits=x), y=replace(subplot.y, limits=y))
            for subplot, (x, y) in zip(chart.subplots, self._limits, strict=True)
        ]
        if frozen:
            subplots = list(map(_with_frozen_curve, subplots, behind[0].subplots))
        chart = replace(chart, subplots=subplots)
        return framed(chart, ChartContext(settings), framing) if framing else chart

    def _widen(self, chart: Chart) -> bool:
        held = self._limits
        wanted = [(subplot.x.limits, subplot.y.limits) for subplot in chart.subplots]
        self._limits = [
            (_union(x, new_x), _union(y, new_y))
            for (x, y), (new_x, new_y) in zip(held or wanted, wanted, strict=True)
        ]
        return self._limits != held


# A frozen chart is wanted again at every move of a control.
_kept_chart = functools.lru_cache(maxsize=1)(chart_of)


def _in_view_of(shown: LearnSettings, other: LearnSettings) -> LearnSettings:
    """The filter of `other`, in the view and the units of `shown`."""
    return replace(other, **{key: getattr(shown, key) for key in _RESCALE_KEYS})


def _with_frozen_curve(subplot: Subplot, frozen: Subplot) -> Subplot:
    curve = frozen.main_curve
    behind = [replace(curve, name="Frozen", role="frozen", bold=False)] if curve else []
    return replace(subplot, series=[*behind, *subplot.series])


def _union(one: Limits, other: Limits) -> Limits:
    return min(one[0], other[0]), max(one[1], other[1])
