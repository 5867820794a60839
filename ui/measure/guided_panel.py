"""The widgets of a guided run, and what their buttons do."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from ...app.errors import SpectiltError
from ...app.measure.guided.advice import next_step
from ...app.measure.guided.procedure import Procedure
from ...app.measure.guided.system import System
from ...app.measure.run import MAX_SEATS, Run
from ...app.measure.session import MeasureSession
from ...app.measure.settings import MeasureSettings
from ...app.speakers import Speaker
from ...dsp import units
from ..kit.controls import Button, Dropdown, Toggle
from ..kit.meters import LevelMeter
from ..kit.panels import Section, column, labelled, row
from ..kit.slider import ValueSlider
from ..kit.text import ElidedLabel
from ..kit.theme import theme
from ..kit.workspace import Context
from . import delivery
from .guided_bar import GuidedBar
from .guided_table import GuidedTable


class GuidedPanel:
    """`changed` is called when there is something new to show or to play."""

    def __init__(
        self,
        session: MeasureSession,
        procedure: Procedure,
        context: Context,
        changed: Callable[[], object],
    ) -> None:
        self._session, self._procedure, self._context = session, procedure, context
        self._changed, self._listed, model = changed, None, session.model
        actions = {
            "measure": partial(self._then_show, procedure.measure),
            "stop": partial(self._then_show, procedure.stop),
            "use": partial(self._then_show, self._use),
            "listen": partial(delivery.hear_music, context),
        }
        self.bar = GuidedBar(procedure, actions)
        self.table = GuidedTable(procedure, changed)

        self._slope = ValueSlider(
            model, "target_db_per_octave", marks={-1.0: "common", 0.0: "flat"}
        )
        self._slope.setMaximumWidth(360)
        self._target_name = ElidedLabel("muted")
        self.check = Button(
            "Check",
            "With the microphone at the main seat, measure again through the correction.",
            partial(self._then_show, procedure.check),
        )
        self._export = Button(
            "Export…", "Save the correction for an equaliser or hardware.", self.export
        )
        self._clear = Button(
            "Start again", "Drop all that this run has measured.", self._start_again
        )
        self.foot = row(
            (self._slope, 1), (self._target_name, 1), None, self.check, self._export, self._clear,
            spacing=6, margins=(14, 6), role="bottom",
        )  # fmt: skip

        self._toggles = {each: self._speaker_toggle(each) for each in Speaker}
        self.seats = Dropdown(
            "Seats",
            "How many places to measure. Levels and delays are set for the first, the main seat.",
            {count: str(count) for count in range(1, MAX_SEATS + 1)},
        )
        self.seats.chosen.connect(lambda seats: self._choose(procedure.run.speakers, seats))
        self._level = ValueSlider(model, "level_dbfs")
        self.meter = LevelMeter("Microphone")
        self.meter.clear(1)
        self.sections = [
            Section(
                "Speakers",
                column(*self._toggles.values(), spacing=2),
                labelled("Seats", self.seats),
            ),
            Section(
                "Level",
                self._level,
                labelled("Microphone", self.meter),
                ValueSlider(model, "input_channel"),
            ),
        ]
        model.observe(self._follow)
        theme.changed.connect(self.table.fill)

    @property
    def widgets(self) -> list[QWidget]:
        return [self.bar, self.table, self.foot, *self.sections]

    def refresh(self) -> None:
        procedure, session = self._procedure, self._session
        run, system, output = procedure.run, procedure.system, session.generator.channel_map
        background = session.analyser.background_progress
        in_use = bool(system and delivery.is_in_use(self._context, system.channels))
        progress = procedure.progress if background is None else background
        ready = self._context.engine.ready
        self.bar.show_step(next_step(procedure, background, in_use), progress, ready=ready)
        listed = run, system, procedure.busy, self.table.shown, output, ready, session.settings
        if listed == self._listed:
            return
        self._listed = listed
        self.table.fill()
        for speaker, toggle in self._toggles.items():
            toggle.setVisible(speaker in output.device or speaker in run.speakers)
            toggle.setChecked(speaker in run.speakers)
        self.seats.show_choice(run.seats)
        for control in *self._toggles.values(), self.seats, self._level:
            control.setEnabled(not procedure.busy)
        self.check.setEnabled(bool(system) and ready and not procedure.busy)
        self._export.setEnabled(bool(system))
        self._clear.setEnabled(bool(run.measurements))
        self._target_name.setText(f"Target: {session.target.name}")
        if not procedure.busy:
            self.meter.clear(1)

    def export(self) -> None:
        system = self._system()
        comments = [each.description for each in system.run.corrections]
        is_here = not self._procedure.other_output
        delivery.export(self._context, system.channels, comments, of_this_output=is_here)

    def replace_run(self, run: Run, sentence: str) -> None:
        """What it had measured can be put back."""
        procedure, old = self._procedure, self._procedure.run
        procedure.change(run)
        if old.measurements:
            self._context.notify(
                sentence,
                remedy=("Put it back", partial(self._then_show, partial(procedure.change, old))),
                holds=lambda: procedure.run.measurements == run.measurements,
            )
        self._changed()

    def _system(self) -> System:
        if system := self._procedure.system:
            return system
        if seat := self._procedure.run.next_seat:
            raise SpectiltError(f"There is no correction to export yet. Measure seat {seat}.")
        raise SpectiltError("The correction is still being fitted. Try again in a moment.")

    def _use(self) -> None:
        delivery.use_on_output(self._context, self._system().channels)

    def _then_show(self, act: Callable[[], object]) -> None:
        act()
        self._changed()

    def _start_again(self) -> None:
        run = self._procedure.run
        self.replace_run(Run(run.speakers, run.seats), "The measurements are dropped.")

    def _speaker_toggle(self, speaker: Speaker) -> Toggle:
        toggle = Toggle(speaker.label.capitalize(), "Whether this speaker is there to be measured.")
        run = self._procedure
        toggle.clicked.connect(lambda: self._choose({*run.run.speakers} ^ {speaker}, run.run.seats))
        return toggle

    def _choose(self, speakers: set[Speaker] | tuple[Speaker, ...], seats: int) -> None:
        context, output = self._context, self._session.generator.channel_map
        if 0 < len(speakers) <= units.MAX_LIVE_CHANNELS:
            self._procedure.change(self._procedure.run.choosing(speakers, seats))
        if any(each in output.device and each not in output.speakers for each in speakers):
            channels = min(len(output.device), units.MAX_LIVE_CHANNELS)
            context.use_devices(replace(context.device_choice, output_channels=channels))
        self._listed = None
        self._changed()

    def _follow(self, settings: MeasureSettings) -> None:
        self._slope.setVisible(settings.target == "slope")
        self._target_name.setVisible(settings.target != "slope")
