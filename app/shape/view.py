"""How Shape shows things. None of this is heard, so none of it is in a preset or an undo step."""

from dataclasses import dataclass, replace

from ...dsp.units import MAX_SLOPE_DB_PER_OCTAVE
from ..model import Model
from ..parameters import Choice, Switch, Values, declare
from ..settings import NARROW_SLOPE_DB_PER_OCTAVE
from .response import Response

_RANGES_DB = "9", "18", "36", "72"
# How far the slope slider can reach to each side in dB/octave, by the name of that span.
SLOPE_SPANS = {"±1.5": 1.5, "±6": NARROW_SLOPE_DB_PER_OCTAVE, "±18": MAX_SLOPE_DB_PER_OCTAVE}


@dataclass(frozen=True)
class View(Values):
    spectrum: str = declare(
        Choice(
            label="Spectrum",
            help="What reads flat. Per hertz it is white noise, and noise follows the curve. "
            "Per band it is pink noise. For music it is −4.5 dB/octave, which is near most mixes.",
            default="hertz",
            options={"hertz": "Per hertz", "band": "Per band", "music": "For music", "off": "Off"},
            in_preset=False,
        )
    )
    range_db: str = declare(
        Choice(
            label="Range",
            help="How many dB the plot shows above and below zero.",
            default="36",
            options={each: f"±{each}" for each in _RANGES_DB},
            in_preset=False,
        )
    )
    phase: bool = declare(
        Switch(label="Phase", help="Plot the filter's phase.", default=True, in_preset=False)
    )
    wide: bool = declare(
        Switch(
            label="±18",
            help="Widen the slope slider from ±6 to ±18 dB/octave.",
            default=False,
            in_preset=False,
        )
    )
    fine: bool = declare(
        Switch(
            label="±1.5",
            help="Narrow the slope slider from ±6 to ±1.5 dB/octave.",
            default=False,
            in_preset=False,
        )
    )

    @property
    def slope_span(self) -> str:
        """One of `SLOPE_SPANS`."""
        return "±18" if self.wide else "±1.5" if self.fine else "±6"

    def with_slope_span(self, span: str) -> "View":
        return replace(self, wide=span == "±18", fine=span == "±1.5")

    def widened_for_slope(self, slope_db_per_octave: float) -> "View":
        least = max(abs(slope_db_per_octave), SLOPE_SPANS[self.slope_span])
        spans = (span for span, limit in SLOPE_SPANS.items() if limit >= least)
        return self.with_slope_span(next(spans, "±18"))


NOISE_VIEW = View()
MUSIC_VIEW = View(spectrum="music", range_db="9", phase=False, fine=True)


class ViewModel(Model[View]):
    """One view for noise and one for music, which is every other source.

    What is shown may be wider than what the user chose, for as long as a curve needs that.
    """

    def __init__(self) -> None:
        super().__init__(NOISE_VIEW)
        self.is_for_music = False
        self._chosen, self._other = NOISE_VIEW, MUSIC_VIEW

    @property
    def both(self) -> tuple[View, View]:
        """That for noise, and that for music, as the user chose them."""
        return (self._other, self._chosen) if self.is_for_music else (self._chosen, self._other)

    def load_both(self, for_noise: View, for_music: View) -> None:
        views = (for_music, for_noise) if self.is_for_music else (for_noise, for_music)
        self._chosen, self._other = views
        self.load(self._chosen)

    def follow_source(self, source: str) -> None:
        if (source != "noise") != self.is_for_music:
            views, self.is_for_music = self.both, source != "noise"
            self.load_both(*views)

    def fit(self, response: Response) -> None:
        """Go back to what the user chose, as far as this curve allows."""
        least_db = max(response.reach_db if self.is_for_music else 0, int(self._chosen.range_db))
        view = self._chosen.widened_for_slope(response.curve.slope_db_per_octave)
        super()._publish(replace(view, range_db=_range_for(least_db)))

    def zoom_to(self, response: Response) -> None:
        """Choose the smallest range that holds this curve."""
        self._chosen = replace(self._chosen, range_db=_range_for(response.reach_db))
        self.set(range_db=self._chosen.range_db)

    def follow_slope(self, slope_db_per_octave: float) -> None:
        """Widen the slider for a slope that was typed or sent. The plot's range stays."""
        if abs(slope_db_per_octave) > SLOPE_SPANS[self.values.slope_span]:
            super()._publish(self.values.widened_for_slope(slope_db_per_octave))

    def choose_slope_span(self, span: str) -> None:
        """The widest span takes the widest range with it."""
        view, usual = (
            self.values.with_slope_span(span),
            MUSIC_VIEW if self.is_for_music else NOISE_VIEW,
        )
        if view.wide or view.range_db == "72":
            view = replace(view, range_db="72" if view.wide else usual.range_db)
        self._chosen = self._chosen.with_slope_span(span)
        self._publish(view)

    def _publish(self, values: View) -> None:
        changes = dict(vars(values).items() - vars(self._values).items())
        self._chosen = replace(self._chosen, **changes)
        super()._publish(values)


def _range_for(reach_db: float) -> str:
    return next((each for each in _RANGES_DB if int(each) >= reach_db - 0.05), _RANGES_DB[-1])
