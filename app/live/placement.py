"""Bringing each channel of a file to its own speaker."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..speakers import STEREO, ChannelMap

# A lone surround pair may be called side or back.
_STAND_INS = {"BL": "SL", "BR": "SR", "SL": "BL", "SR": "BR"}


def placement(codes: Sequence[str], output: ChannelMap) -> NDArray[np.float64] | None:
    """The matrix from channels with FFmpeg's `codes` to the stream's. None keeps their order.

    What has no speaker goes to the front, on its own side, and no output is louder than one input.
    """
    columns = {speaker.code: output.stream.index(speaker) for speaker in output.speakers}
    if len(codes) < 2 or len(output.stream) < 2 or "" in columns:
        return None
    matrix = np.zeros((len(codes), len(output.stream)))
    for row, code in zip(matrix, codes, strict=True):
        if (place := code if code in columns else _STAND_INS.get(code, "")) in columns:
            row[columns[place]] = 1
        else:
            sides = [s for s in STEREO if code.removesuffix("C").endswith(s.code[-1])] or STEREO
            row[[columns[side.code] for side in sides]] = 1 / len(sides)
    return matrix / matrix.sum(axis=0).max()
