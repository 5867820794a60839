"""A match at work in Shape: its amount, which moves the slope and the bends."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..model import Model
from ..parameters import Number, Values, declare
from .model import ShapeModel

if TYPE_CHECKING:
    from .match import Match

AMOUNT = Number(
    label="Amount",
    help="How far to go from the song's own balance to that of the reference.",
    default=100.0,
    limits=(0.0, 100.0),
    unit="%",
    step=5.0,
    decimals=0,
)


@dataclass(frozen=True)
class MatchSettings(Values):
    amount_percent: float = declare(AMOUNT)


class MatchModel(Model[MatchSettings]):
    """Each change loads a preset into Shape, so it is guarded and undone like any other."""

    def __init__(self, shape: ShapeModel) -> None:
        super().__init__(MatchSettings())
        self._shape = shape
        self.match: Match | None = None
        # Of the presets that this match has made, by their descriptions.
        self._amounts: dict[str, MatchSettings] = {}
        shape.observe(lambda _: self._follow_shape())

    def use(self, match: "Match | None") -> None:
        """None forgets the match, and leaves the curve as it is."""
        self.match, self._amounts = match, {}
        self._publish(self._values)

    def begin_gesture(self) -> None:
        self._shape.begin_gesture()

    def end_gesture(self) -> None:
        self._shape.end_gesture()

    def _publish(self, values: MatchSettings) -> None:
        if self.match:
            # Bells and the like that were added to this match stay when its amount moves.
            only = ("slope_db_per_octave", "bends") if self._loaded_amount() else ()
            preset = self.match.preset(values.amount_percent)
            self._amounts[preset.description] = values
            self._shape.load_preset(preset, only)
        super()._publish(values)

    def _loaded_amount(self) -> MatchSettings | None:
        return self._shape.preset and self._amounts.get(self._shape.preset.description)

    def _follow_shape(self) -> None:
        """Undo, redo and A/B bring back an earlier amount."""
        if amount := self._loaded_amount():
            super()._publish(amount)
