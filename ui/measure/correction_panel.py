"""The correction: the options for it, and the bar that shows how well it does."""

from collections.abc import Callable

from PySide6.QtWidgets import QFrame, QHBoxLayout, QLineEdit

from ...app.errors import SpectiltError
from ...app.measure.session import MeasureSession
from ...app.measure.settings import MeasureSettings
from ...app.measure.stimulus import curve_summary
from ...app.parameters import Choice, parameters_of
from ...app.values import format_number
from ..kit.controls import Button, Dropdown, Segmented, Toggle
from ..kit.panels import Section, column, labelled, row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel, describe, label, tooltip
from ..kit.workspace import Context
from . import delivery
from .remove_button import remove_button

_ABOUT_DISTANCE = (
    "How far the room is from the target, as an RMS in dB over the corrected range, in sixths of "
    "an octave. Lower is better; real rooms seldom get much under 2."
)


class CorrectionSection(Section):
    def __init__(self, session: MeasureSession, choose_target_file: Callable[[], object]) -> None:
        super().__init__("Correction", folded=True)
        self._session, self._choose_target_file, model = session, choose_target_file, session.model
        table = parameters_of(MeasureSettings)
        choice = table["target"]
        assert isinstance(choice, Choice)
        self.target = Dropdown("Kind of target", choice.help, choice.options)
        self.target.chosen.connect(self._choose)
        self.points = QLineEdit()
        describe(self.points, "Points of the target", table["target_points"].help)
        self.points.editingFinished.connect(self._take_points)
        how = "Drag the target's points on the plot. Double-click adds or removes one."
        self._drawing = column(label(how, "hint", wrap=True), self.points, spacing=4)
        self.add(
            labelled("Target", self.target),
            self._drawing,
            ValueSlider(model, "max_boost_db"),
            ValueSlider(model, "max_cut_db"),
            labelled("Detail", Segmented.bound(model, "detail")),
            Toggle.bound(model, "tilt_only"),
            Toggle.bound(model, "correct_within_fit"),
        )
        model.observe(self._follow)

    def _follow(self, settings: MeasureSettings) -> None:
        self.target.show_choice(settings.target)
        self._drawing.setVisible(settings.target == "drawn")
        self.points.setText("; ".join(f"{hz:g} {db:+g}" for hz, db in settings.target_points))
        self.points.setCursorPosition(0)
        active = {
            "tilt only": settings.tilt_only,
            "in the fit": settings.correct_within_fit,
            "full detail": settings.detail == "full",
        }
        self.set_summary(", ".join(words for words, on in active.items() if on))

    def _choose(self, name: str) -> None:
        self.target.show_choice(self._session.settings.target)  # until a file has been read
        if name == "file":
            self._choose_target_file()
        else:
            self._session.model.set(target=name)

    def _take_points(self) -> None:
        if not self.points.isModified():
            return
        self.points.setModified(False)
        typed = [point for point in self.points.text().lower().split(";") if point.strip()]
        try:
            self._session.model.set(
                target_points=[p.strip().removesuffix("db").rsplit(None, 1) for p in typed]
            )
        except ValueError as error:
            raise SpectiltError(f"The target is unchanged: {error}.") from error


class CorrectionBar(QFrame):
    """Shows only with a correction, under the spectrum."""

    def __init__(self, session: MeasureSession, context: Context) -> None:
        super().__init__()
        self._session, self._context = session, context
        self.setProperty("role", "bottom")
        self.heading, self.summary = ElidedLabel("muted"), ElidedLabel("hint")
        self.distances = {
            name: label(role="figure") for name in ("before", "predicted", "measured")
        }
        figures = []
        for name, figure in self.distances.items():
            describe(figure, f"Distance {name}", _ABOUT_DISTANCE)
            figures += [figure, label(f"{name}  ", "muted")]
        self.again = Button(
            "Measure again",
            "Play the noise through the correction, at the same level. Press again to go without.",
            self._measure_again,
        )
        self.again.setCheckable(True)
        actions = row(
            self.again,
            Button("Use on this output", "From now on it plays through the correction.", self._use),
            Button("Export…", "Save the correction for an equaliser or hardware.", self.export),
            remove_button("Drop the correction", self._drop),
            spacing=6,
        )
        words = column(self.heading, row(*figures, None, spacing=5), spacing=0)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(14, 6, 14, 6)
        layout.addWidget(column(row((words, 1), actions), self.summary, spacing=0))

    def show_result(self) -> None:
        session, correction = self._session, self._session.correction
        settings = session.settings
        self.setVisible(
            correction is not None and (settings.mode, settings.view) == ("analyser", "spectrum")
        )
        if correction is None:
            return
        after = session.corrected_trace
        distances_db = correction.before_db_rms, correction.predicted_db_rms
        distances_db += (after and correction.distance_db(after),)
        for figure, distance_db in zip(self.distances.values(), distances_db, strict=True):
            figure.setText("–" if distance_db is None else format_number(distance_db))
            figure.setEnabled(distance_db is not None)
        whose = f", {correction.speaker.label}" if correction.speaker else ""
        self.heading.setText(f"Distance from the target in dB{whose}")
        low, high = (format_number(hz, "Hz") for hz in correction.range_hz)
        boost = format_number(correction.boost_db, "dB")
        summary = (
            f"{curve_summary(correction.curve)}, from {low} to {high}; {boost} of boost at most"
        )
        self.summary.setText("No filter" if correction.curve.is_flat else summary)
        bells = (f"{hz:g} Hz {db:+g} dB Q {q:g}" for hz, db, q in correction.curve.bells)
        self.summary.setToolTip(tooltip("; ".join([summary, *bells])))
        self.again.setChecked(session.generator.through_correction)

    def export(self) -> None:
        session, context = self._session, self._context
        if not session.finished_corrections:
            raise SpectiltError("There is no correction to export yet. Measure, and press Correct.")

        def export() -> None:
            comments = [each.description for each in session.finished_corrections]
            delivery.export(context, session.channels, comments)

        delivery.unless_stale(context, session.stale_reason, "Export", export)

    def _measure_again(self) -> None:
        through = not self._session.generator.through_correction
        self._session.measure_through_correction(through)
        if through:
            self._context.play()

    def _drop(self) -> None:
        session = self._session
        if correction := session.correction:
            session.remove_correction(correction)
            self._context.notify(
                "The correction is dropped.",
                remedy=("Put it back", lambda: session.add_corrections(correction)),
                holds=lambda: correction.speaker not in session.corrections,
            )

    def _use(self) -> None:
        session, context = self._session, self._context

        def use() -> None:
            channels = session.channels
            delivery.use_on_output(context, channels)
            context.notify(
                "This output now plays through the correction, everywhere but in Measure.",
                remedy=("Hear music", lambda: delivery.hear_music(context)),
                holds=lambda: delivery.is_in_use(context, channels),
            )

        delivery.unless_stale(context, session.stale_reason, "Use", use)
