"""A correction as lines on a plot."""

from collections.abc import Mapping

from ...app.correction.correction import ChannelCorrection
from ...app.shape.response import response_of
from ...app.speakers import Speaker
from ..plotting.series import Series

_MAX_NAMED_LINES = 2
_COLOUR = 1  # the first of the series that is not the curve's own


def correction_lines(
    channels: Mapping[Speaker, ChannelCorrection], sample_rate_hz: float
) -> list[Series]:
    """One for each shape, without the gain that all have in common, which is only a preamp."""
    common_db = max(each.gain_db for each in channels.values())
    shapes: dict[object, list[Speaker]] = {}
    for speaker, each in channels.items():
        shapes.setdefault((each.curve, each.gain_db), []).append(speaker)
    lines = []
    for index, speakers in enumerate(shapes.values()):
        channel = channels[speakers[0]]
        response = response_of(channel.curve, sample_rate_hz)
        label = "" if index else "Correction"
        is_named = len(shapes) == _MAX_NAMED_LINES == len(channels)
        lines.append(
            Series(
                response.hz,
                response.gain_db + channel.gain_db - common_db,
                _COLOUR,
                "dash" if is_named and index else "line",
                f"Correction, {speakers[0].label}" if is_named else label,
                width=1.5,
            )
        )
    return lines
