"""One drag on the plot, as one undo step."""

from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QMouseEvent

from ...app.model import Model
from ...app.parameters import FINE_FACTOR
from ...app.settings import Settings
from ...dsp import units
from ..kit.slider_track import is_fine
from ..plotting.plot import Plot

# A hand that only clicks moves the pointer by less than this.
_START_PIXELS = 3


@dataclass
class HorizontalDrag:
    """A frequency that follows the pointer."""

    key: str
    hz: float

    def move(self, plot: Plot, before: QPointF, now: QPointF, share: float) -> dict[str, float]:
        if now.x() == before.x():
            return {}
        self.hz *= (plot.x_at(now.x()) / plot.x_at(before.x())) ** share
        low_hz, high_hz = units.DEFAULT_BAND_HZ
        return {self.key: min(max(float(f"{self.hz:.3g}"), low_hz), high_hz)}


@dataclass
class VerticalDrag:
    """A number that rises by 1 for every `db_per_unit` that the pointer does."""

    key: str
    value: float
    db_per_unit: float
    limits: tuple[float, float]
    decimals: int

    def move(self, plot: Plot, before: QPointF, now: QPointF, share: float) -> dict[str, float]:
        if now.y() == before.y():
            return {}
        self.value += share * (plot.y_at(now.y()) - plot.y_at(before.y())) / self.db_per_unit
        return {
            self.key: min(max(round(self.value, self.decimals), self.limits[0]), self.limits[1])
        }


class Drag:
    """Moves settings by as much as the pointer moves, so that the press itself is no jump."""

    def __init__(
        self,
        plot: Plot,
        model: Model[Settings],
        pointer: QPointF,
        *directions: HorizontalDrag | VerticalDrag,
    ) -> None:
        self._plot, self._model, self._pointer = plot, model, pointer
        self._directions = directions
        self._has_started = False

    def move(self, event: QMouseEvent) -> None:
        self._has_started |= QLineF(self._pointer, event.position()).length() >= _START_PIXELS
        if not self._has_started:
            return
        before, self._pointer = self._pointer, event.position()
        share = FINE_FACTOR if is_fine(event) else 1.0
        changes: dict[str, float] = {}
        for direction in self._directions:
            changes |= direction.move(self._plot, before, self._pointer, share)
        self._model.set(**changes)
