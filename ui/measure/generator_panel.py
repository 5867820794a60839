"""The generator's controls: the common ones, and those that are folded away."""

from dataclasses import replace

from ...app.measure.noise_presets import MAX_LEVEL_DBFS, NOISE_PRESETS
from ...app.measure.session import MeasureSession
from ...app.measure.settings import MeasureSettings
from ...app.values import format_number
from ..kit.controls import Dropdown, Segmented
from ..kit.panels import Section, column, labelled
from ..kit.slider import ValueSlider
from ..kit.text import label


class NoiseSection(Section):
    def __init__(self, session: MeasureSession) -> None:
        super().__init__("Noise")
        self._session, model = session, session.model
        self.preset = Dropdown(
            "Noise preset",
            "Pink over the full range tests a room. The narrow bands are for setting levels.",
            {name: words for name, (words, _) in NOISE_PRESETS.items()},
        )
        self.preset.setPlaceholderText("Custom")
        self.preset.chosen.connect(lambda name: model.set(**NOISE_PRESETS[name][1]))
        self.level = ValueSlider(model, "level_dbfs")
        self.level_note = label(role="hint")
        self.speaker = Dropdown("Speaker", "The one that plays alone, or is inverted.")
        self.speaker.chosen.connect(lambda speaker: model.set(speaker=speaker))
        self._speaker, self._listed = labelled("Speaker", self.speaker), []
        self._step = ValueSlider(model, "step_seconds")
        routing = labelled("Speakers", Dropdown.bound(model, "routing"))
        level = column(self.level, self.level_note, spacing=1)
        self.add(self.preset, level, routing, self._speaker, self._step)
        model.observe(self._follow)

    def refresh(self) -> None:
        generator = self._session.generator
        if (
            speakers := sorted({*generator.channel_map.speakers, generator.speaker})
        ) != self._listed:
            self._listed = speakers
            self.speaker.set_options({int(each): each.label.capitalize() for each in speakers})
        self.speaker.show_choice(int(generator.speaker))
        crest_db = generator.crest_factor_db
        self.level_note.setText(
            "RMS; a full-scale sine is 0 dBFS"
            if crest_db is None
            else f"RMS; crest factor {format_number(crest_db, 'dB')}"
        )
        words = []
        if generator.playing and generator.settings.routing == "step":
            words.append(generator.speaker.label)
        if (left := generator.seconds_left) is not None:
            words.append("{}:{:02d} left".format(*divmod(round(left), 60)))
        self.set_summary(", ".join(words))

    def _follow(self, settings: MeasureSettings) -> None:
        self.preset.show_choice(settings.preset_name)
        self._speaker.setVisible(settings.routing in ("single", "inverted"))
        self._step.setVisible(settings.routing == "step")
        # Dragging and nudging stop at the highest level; typing a higher one is refused.
        track, highest_dbfs = self.level.track, MAX_LEVEL_DBFS[settings.kind]
        if track.parameter.limits[1] != highest_dbfs:
            lowest_dbfs = track.parameter.limits[0]
            track.parameter = replace(track.parameter, limits=(lowest_dbfs, highest_dbfs))
            self.level.set_span((-60.0, highest_dbfs))


def more_noise_section(session: MeasureSession) -> Section:
    model = session.model
    section = Section(
        "More noise",
        labelled("Kind", Segmented.bound(model, "kind")),
        *(ValueSlider(model, key) for key in ("slope_db_per_octave", "low_hz", "high_hz")),
        labelled("Edges", Segmented.bound(model, "edges")),
        ValueSlider(model, "timer_seconds"),
        folded=True,
    )

    def summarise(settings: MeasureSettings) -> None:
        active = {"periodic": settings.kind == "periodic", "timer": settings.timer_seconds}
        section.set_summary(", ".join(word for word, on in active.items() if on))

    model.observe(summarise)
    return section
