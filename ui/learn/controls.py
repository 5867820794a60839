"""Learn's controls: the side panel, and the compact ones that a lesson step shows."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStyleOptionComboBox, QWidget

from ...app.learn.figures import FIGURES
from ...app.learn.frequency import Frequency
from ...app.learn.lessons import LessonStep
from ...app.learn.settings import ANALOG_VIEWS, DIGITAL_VIEWS, TWO_PLOT_VIEWS, LearnSettings
from ...app.model import Model
from ...app.parameters import Choice, Number, Switch, parameters_of
from ..kit.controls import Dropdown, Segmented, Toggle
from ..kit.panels import Section, SidePanel, column, labelled
from ..kit.slider import ValueSlider
from ..kit.text import label
from ..kit.theme import theme

_MARKS = {
    "alpha": {-1.0: "−1", -0.5: "−½", 0.0: "0", 0.5: "+½", 1.0: "+1"},
    "sample_rate_hz": dict.fromkeys((8000.0, 16000.0, 32000.0, 44100.0, 48000.0, 96000.0), ""),
}
_FILTER_KEYS = (
    *("alpha", "bend_alpha", "bend_hz", "order", "guard", "placement"),
    *("low_hz", "high_hz", "first_pole_hz", "ratio", "last_zero", "fold_ends"),
)
_VIEW_KEYS = "sample_rate_hz", "method", "waveform", "show_phase", "show_magnitude", "pin_centre"
_TABLE = parameters_of(LearnSettings)


def compact_control(model: Model[LearnSettings], key: str) -> QWidget:
    """A control for any setting that takes little room."""
    parameter = _TABLE[key]
    if isinstance(parameter, Frequency):
        return _FrequencySlider(model, key, parameter)
    if isinstance(parameter, Number):
        return ValueSlider(model, key, marks=dict.fromkeys(_MARKS.get(key, ()), ""))
    if isinstance(parameter, Switch):
        return Toggle.bound(model, key)
    return column(label(parameter.label, "muted"), Dropdown.bound(model, key), spacing=0)


def nudged(settings: LearnSettings, key: str, steps: int) -> Any:
    """The next value up or down of any setting."""
    parameter, value = _TABLE[key], settings.get(key)
    if isinstance(parameter, Number):
        value = parameter.nudge(value, steps)
        return value if parameter.curve == "log" else round(value, parameter.decimals)
    if isinstance(parameter, Choice):
        names = list(parameter.options)
        return names[min(max(names.index(value) + steps, 0), len(names) - 1)]
    return steps > 0


class _FrequencySlider(ValueSlider):
    """In the chosen unit, with a track that goes along to a value typed far below sound."""

    def __init__(self, model: Model[LearnSettings], key: str, parameter: Frequency) -> None:
        super().__init__(model, key, marks=_MARKS.get(key))
        self._usual = self._present = parameter
        model.observe(self._on_settings_changed)

    def _on_settings_changed(self, settings: LearnSettings) -> None:
        hz, span = settings.get(self.key), self._present.span
        if span is None or not span[0] <= hz <= span[1]:
            span = self._usual.span_around(hz)
        # A sample rate counts samples, not radians.
        in_radians = settings.frequency_unit == "radians" and self.key != "sample_rate_hz"
        wanted = replace(self._usual, span=span, in_radians=in_radians)
        if wanted != self._present:
            self._present = wanted
            self.track.marks = _MARKS.get(self.key, {}) if span == self._usual.span else {}
            self.set_parameter(wanted)


class FigureChooser(Dropdown):
    """Lists the paper's figures by their whole names, however narrow it is itself."""

    def __init__(self) -> None:
        titles = {None: "Figures", **{index: each.title for index, each in enumerate(FIGURES)}}
        super().__init__("Figures", "Set the controls to a figure of the paper.", titles)
        self.setMaximumWidth(340)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def initStyleOption(self, option: QStyleOptionComboBox, /) -> None:
        super().initStyleOption(option)
        if self.fontMetrics().horizontalAdvance(self.currentText()) > self.width() - theme.px(36):
            option.currentText = self.currentText().partition(":")[0]

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + theme.px(20))
        super().showPopup()


class LearnPanel(SidePanel):
    """Shows only the controls that act on the present view."""

    def __init__(self, model: Model[LearnSettings]) -> None:
        by_key = {
            key: compact_control(model, key)
            for key, parameter in _TABLE.items()
            if isinstance(parameter, Number | Switch) and key != "alpha"
        }
        by_key["alpha"] = ValueSlider(model, "alpha", marks=_MARKS["alpha"], large=True)
        for key, kind in (
            ("waveform", Dropdown),
            ("placement", Dropdown),
            ("frequency_unit", Segmented),
        ):
            by_key[key] = labelled(_TABLE[key].label, kind.bound(model, key))
        for key in "method", "slope_unit":
            by_key[key] = Segmented.bound(model, key)
        description = label("", "hint", wrap=True)
        view = Section("View", *(by_key[key] for key in _VIEW_KEYS))
        super().__init__(
            Section("Filter", *(by_key[key] for key in _FILTER_KEYS)),
            view,
            Section("Sound", by_key["level_dbfs"], description),
            Section("Units", by_key["slope_unit"], by_key["frequency_unit"], folded=True),
        )
        self.by_key, self.description, self._view = by_key, description, view
        self._model = model
        # Kept until the next step, so that a control does not vanish as it is turned off.
        self._in_use: set[str] = set()
        self._step: LessonStep | None = None
        model.observe(self._on_settings_changed)

    def show_step(self, step: LessonStep | None) -> None:
        """In the step's own view, the controls that later steps teach are left out."""
        self._step, self._in_use = step, set(step.controls if step else ())
        self._on_settings_changed(self._model.values)

    def _on_settings_changed(self, settings: LearnSettings) -> None:
        view, step = settings.view, self._step
        untaught = step.framing.hidden if step and step.settings.view == view else ()
        self._in_use.update(key for key in ("guard", "fold_ends") if getattr(settings, key))
        bent, analog = view == "bend", view in ANALOG_VIEWS
        by_band = settings.placement != "ratio" or bent
        with_guard = view == "error" or ("guard" in self._in_use and not bent)
        for keys, shown in (
            (("alpha", "frequency_unit"), True),
            (("bend_alpha", "bend_hz"), bent),
            (("order", "placement", "last_zero"), not bent),
            (("guard",), with_guard and settings.placement != "oustaloup"),
            (("fold_ends",), view == "error" or ("fold_ends" in self._in_use and analog)),
            (("low_hz", "high_hz"), by_band),
            (("first_pole_hz", "ratio"), not by_band),
            (("sample_rate_hz",), view in DIGITAL_VIEWS or bent),
            (("method",), view in DIGITAL_VIEWS),
            (("show_magnitude",), view in TWO_PLOT_VIEWS),
            (("waveform",), view == "time"),
            (("slope_unit",), view not in ("time", "planes")),
            (("show_phase", "pin_centre"), view == "bode"),
        ):
            for key in keys:
                self.by_key[key].setVisible(shown and key not in untaught)
        self._view.setVisible(not all(self.by_key[key].isHidden() for key in _VIEW_KEYS))
