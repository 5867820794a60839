"""Shape's settings, with their A/B slots, the preset that they came from, and a guard on level."""

from collections import deque
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from ..model import MAX_UNDO_STEPS, Model
from ..parameters import is_continuous, parameters_by_key
from ..settings import GAIN, Settings
from ..stored.presets import Preset
from .loudness_guard import level_db, unasked_rise_db
from .song_match import SongMatch

Slot = Literal["A", "B"]


class Snapshot(NamedTuple):
    """An undo step, or the slot that is not in use."""

    settings: Settings
    preset: Preset | None = None
    withheld_gain_db: float | None = None
    match: SongMatch | None = None


class ShapeModel(Model[Settings]):
    """Every change comes here, from the window, OSC, MIDI or ``spectilt play``.

    Setting a continuous number, such as the gain or the slope, may raise the level freely. So may
    going back to settings that were heard. Where anything else would raise it by more than 3 dB,
    the gain is lowered to keep the level, and the intended gain waits for `use_withheld_gain`.
    """

    def __init__(self, values: Settings) -> None:
        super().__init__(values)
        self.playing = False
        self.preset: Preset | None = None
        self.withheld_gain_db: float | None = None
        # The match that the slope and the bends come from, until a preset replaces them.
        self.match: SongMatch | None = None
        # How often the settings were replaced as a whole, and not by moving a control.
        self.loads = 0
        self.slot: Slot = "A"
        self._other_slot: Snapshot | None = None
        self._other_history = self._undo.copy(), self._redo.copy()
        # Going back to what has been heard is no surprise, and A/B would be useless without it.
        self._heard: deque[Settings] = deque(maxlen=2 * MAX_UNDO_STEPS)

    def load_preset(self, preset: Preset) -> None:
        """As one undo step."""
        self._load(preset.values, preset, None)

    def use_match(self, match: SongMatch) -> None:
        self._load(match.preset.values, match.preset, match)

    def set_match_amount(self, amount_percent: float) -> None:
        if self.match:
            moved = self.match.at(amount_percent)
            self._load(self.match.changes_to(amount_percent, self._values), moved.preset, moved)

    def copy(self) -> "ShapeModel":
        """With all the edits, and no observers. It is not playing."""
        twin = ShapeModel(self._values)
        twin._copy_slots_and_history(self)
        _, twin.preset, twin.withheld_gain_db, twin.match = self._present()
        return twin

    def take_over(self, other: "ShapeModel") -> None:
        """Go to another song's curve, slots and undo, through the guard."""
        self._note_as_heard()
        self._copy_slots_and_history(other)
        self._go_to(other._present())

    @property
    def withheld_gain_notice(self) -> str:
        if self.withheld_gain_db is None:
            return ""
        rise_db = self.withheld_gain_db - self._values.gain_db
        return f"This would be about {rise_db:.0f} dB louder, so its gain is held back."

    def use_withheld_gain(self) -> None:
        self.set(gain_db=self._with_withheld_gain(self._values).gain_db)

    def release_withheld_gain(self) -> None:
        """As if it had never been held back, so with no undo step."""
        values, self.withheld_gain_db = self._with_withheld_gain(self._values), None
        self._publish(values)

    @property
    def other_slot(self) -> Settings | None:
        """None until it has been used."""
        return self._other_slot.settings if self._other_slot else None

    @property
    def other_match(self) -> SongMatch | None:
        return self._other_slot.match if self._other_slot else None

    def restore_slots(
        self, slot: Slot, other_slot: Settings | None, match: SongMatch | None = None
    ) -> None:
        """Call the present settings `slot`, and fill the other."""
        self.slot = slot
        self._other_slot = other_slot and Snapshot(other_slot, match and match.preset, match=match)
        self._publish(self._values)

    def choose_slot(self, slot: str) -> None:
        if slot != self.slot:
            self.switch_slot()

    def switch_slot(self) -> None:
        """Go from A to B or back. The other slot starts as a copy; each has its own undo."""
        history = self._undo, self._redo
        (self._undo, self._redo), self._other_history = self._other_history, history
        leaving = self._snapshot()
        entering, self._other_slot = self._other_slot or leaving, leaving
        self.slot = "B" if self.slot == "A" else "A"
        self._go_to(entering)

    def copy_to_other_slot(self) -> None:
        """Overwrite the other slot, as one undo step of that slot."""
        lost, self._other_slot = self._other_slot, self._snapshot()
        if lost and lost.settings.preset_values() != self._values.preset_values():
            undo, redo = self._other_history
            undo.append(lost)
            redo.clear()

    def _snapshot(self) -> Snapshot:
        self._note_as_heard()
        return self._present()

    def _present(self) -> Snapshot:
        return Snapshot(self._values, self.preset, self.withheld_gain_db, self.match)

    def _copy_slots_and_history(self, other: "ShapeModel") -> None:
        self.slot, self._other_slot = other.slot, other._other_slot
        self._undo, self._redo = other._undo.copy(), other._redo.copy()
        undo, redo = other._other_history
        self._other_history = undo.copy(), redo.copy()

    def _load(self, values: dict[str, Any], preset: Preset, match: SongMatch | None) -> None:
        meant = self._with_withheld_gain(self._values).changed(**values)
        self._add_undo_step(meant)
        self.preset, self.withheld_gain_db, self.match = preset, None, match
        self.loads += 1
        self._publish_guarded(meant, asked=self._values)

    def _recall(self, snapshot: Any) -> None:
        stored, self.preset, self.withheld_gain_db, self.match = snapshot
        self.loads += 1
        # In silence, going back to a level that was once let through is no surprise.
        asked = self._values if self.playing else stored
        self._publish_guarded(self._values.changed(**stored.preset_values()), asked)

    def _change(self, changes: dict[str, Any], *, in_burst: bool) -> None:
        before, after = self._values, self._values.changed(**changes)
        if after == before:
            return
        if after.source != before.source:
            self.loads += 1
            is_touched = self.can_undo or self.can_redo or "slope_db_per_octave" in changes
            if not is_touched and before == _untouched(before):
                self.preset = self.match = None
                self._values = before = replace(before, **_untouched(after).preset_values())
                after = before.changed(**changes)
        self._add_undo_step(after, in_burst=in_burst)
        if after.gain_db != before.gain_db:
            self.withheld_gain_db = None
        parameters = parameters_by_key(Settings)
        faders = {key: value for key, value in changes.items() if is_continuous(parameters[key])}
        try:
            asked = before.changed(**faders)
        except ValueError:  # they add a filter that fits only after the other changes
            asked = before
        if after == asked or (after.source == asked.source and level_db(after) == level_db(asked)):
            self._publish(after)
        else:  # a switch, which may also be the way back to the gain that was meant
            self._note_as_heard()
            after, self.withheld_gain_db = self._with_withheld_gain(after), None
            self._publish_guarded(after, asked)

    def _publish_guarded(self, after: Settings, asked: Settings) -> None:
        rise_db = unasked_rise_db(self._values, after, asked, playing=self.playing)
        if rise_db and after not in self._heard:
            self.withheld_gain_db = self._with_withheld_gain(after).gain_db
            after = replace(after, gain_db=GAIN.clamp(round(after.gain_db - rise_db, 1)))
        self._publish(after)

    def _with_withheld_gain(self, settings: Settings) -> Settings:
        gain_db = self.withheld_gain_db
        return settings if gain_db is None else replace(settings, gain_db=gain_db)

    def _note_as_heard(self) -> None:
        if self.playing and not (self._values.mute or self._values.bypass):
            self._heard.append(self._values)


def _untouched(settings: Settings) -> Settings:
    """Until the curve is touched, noise is pink and every other source is flat."""
    start = Settings().changed(source=settings.source)
    if settings.source != "noise":
        start = start.changed(slope_db_per_octave=0.0)
    return replace(settings, **start.preset_values())
