"""What a plot shows: lines, areas, bars, markers and shaded spans."""

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from ..kit.theme import Colour

Style = Literal["line", "dash", "fill", "bars", "cross", "dot"]


@dataclass(frozen=True, eq=False)
class Series:
    """Points in the axes' units. A value that is not finite leaves a gap.

    `fill` and `bars` reach to `baseline`, or to the bottom. For `bars`, `x` holds the
    edges, one more than there are bars. With a `label`, a series appears in the legend.
    A `width` of 0 is the thinnest line, and by far the quickest to draw.
    """

    x: ArrayLike
    y: ArrayLike
    colour: Colour = "accent"
    style: Style = "line"
    label: str = ""
    width: float = 2.0
    opacity: float = 1.0
    baseline: float | None = None
    # A line without corners can be drawn segment by segment, which is quicker.
    smooth: bool = False

    @property
    def look(self) -> tuple[object, ...]:
        """Equal for series that are drawn with the same pen and brush."""
        return self.style, self.colour, self.width, self.opacity


@dataclass(frozen=True)
class Span:
    """A shaded stretch of the x axis."""

    low: float
    high: float
    colour: Colour = "accent"
    opacity: float = 0.08
