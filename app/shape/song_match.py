"""What a song keeps of its match, and how that joins its settings. Light enough for start-up."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...dsp.curve import Bend, Curve
from ..errors import one_line
from ..parameters import Number
from ..settings import BENDS, SLOPE, TABLES, Settings
from ..stored.presets import Preset, preset_of_curve

AMOUNT = Number(
    label="Amount",
    help="How far to go from the song's own balance to that of the reference.",
    default=100.0,
    limits=(0.0, 100.0),
    unit="%",
    step=5.0,
    decimals=0,
)
_CHANGE = BENDS.columns["change_db_per_octave"]
# A bend that has been dragged further than this is no longer the match's.
_SAME_BEND_OCTAVES = 1.0


@dataclass(frozen=True)
class SongMatch:
    """The slope and the bends are those of the whole match, at 100 %."""

    reference: str
    slope_db_per_octave: float
    bends: list[list[float]]
    amount_percent: float = AMOUNT.default

    def __post_init__(self) -> None:
        SLOPE.check(self.slope_db_per_octave)
        BENDS.check(self.bends)
        AMOUNT.check(self.amount_percent)

    def at(self, amount_percent: float) -> "SongMatch":
        return replace(self, amount_percent=amount_percent)

    @property
    def curve(self) -> Curve:
        def scaled(db_per_octave: float) -> float:
            return round(db_per_octave * self.amount_percent / 100, 3) + 0.0

        bends = tuple(Bend(hz, scaled(change)) for hz, change, *_ in self.bends)
        return Curve(scaled(self.slope_db_per_octave), bends=bends)

    @property
    def preset(self) -> Preset:
        """It leaves the bells, shelves and passes alone."""
        reference = Path(self.reference)
        preset = preset_of_curve(
            f"Like {one_line(reference.stem)}",
            self.curve,
            f"Goes {self.amount_percent:g} % of the way to the balance of "
            f"{one_line(reference.name)}.",
        )
        filters = TABLES.keys() - {"bends"}
        return replace(preset, values={k: v for k, v in preset.values.items() if k not in filters})

    def changes_to(self, amount_percent: float, settings: Settings) -> dict[str, Any]:
        """What another amount changes in `settings`, which keep all that was edited since."""
        old, new, bends = self.curve, self.at(amount_percent).curve, list(settings.bends)
        distances = sorted(
            (abs(math.log2(bend.frequency_hz / own.frequency_hz)), row, number)
            for row, bend in enumerate(bends)
            for number, own in enumerate(old.bends)
        )
        pairs: dict[int, int] = {}
        for octaves, row, number in distances:
            if octaves <= _SAME_BEND_OCTAVES and row not in pairs and number not in pairs.values():
                pairs[row] = number
                change = bends[row][1] + new.bends[number][1] - old.bends[number][1]
                bends[row] = bends[row]._replace(change_db_per_octave=_tidy(_CHANGE, change))
        slope = settings.slope_db_per_octave + new.slope_db_per_octave - old.slope_db_per_octave
        return {"slope_db_per_octave": _tidy(SLOPE, slope), "bends": tuple(bends)}

    def added_to(self, settings: Settings) -> Settings:
        """Raises `ValueError` if there is no room for both."""
        return settings.changed(
            slope_db_per_octave=settings.slope_db_per_octave + self.curve.slope_db_per_octave,
            bends=(*self.curve.bends, *settings.bends),
        )


def _tidy(parameter: Number, value: float) -> float:
    return parameter.clamp(round(value, 6) + 0.0)
