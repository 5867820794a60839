"""The amount of the song's match, as a model that a slider or a MIDI knob can move."""

from dataclasses import dataclass

from ..model import Model
from ..parameters import Values, declare
from .model import ShapeModel
from .song_match import AMOUNT, SongMatch


@dataclass(frozen=True)
class MatchSettings(Values):
    amount_percent: float = declare(AMOUNT)


class MatchModel(Model[MatchSettings]):
    """Each change goes to Shape, so it is guarded and undone like any other."""

    def __init__(self, shape: ShapeModel) -> None:
        super().__init__(MatchSettings())
        self._shape = shape
        # What moving the amount gives a song that has no match, as after a preset.
        self.offered: SongMatch | None = None
        shape.observe(lambda _: self._follow_shape())

    def begin_gesture(self) -> None:
        self._shape.begin_gesture()

    def end_gesture(self) -> None:
        self._shape.end_gesture()

    def _publish(self, values: MatchSettings) -> None:
        if self.offered and not self._shape.match:
            self._shape.use_match(self.offered.at(values.amount_percent))
        else:
            self._shape.set_match_amount(values.amount_percent)
        super()._publish(values)

    def _follow_shape(self) -> None:
        """Undo, redo, A/B and another song bring their own amounts."""
        if match := self._shape.match:
            super()._publish(MatchSettings(match.amount_percent))
