"""Microphone calibration files."""

from pathlib import Path

from ....dsp.analysis.response import FrequencyResponse
from .table import read_table

# No microphone deviates by more than this: such a file holds absolute levels.
MAX_RESPONSE_DB = 60.0


def read_calibration(path: Path) -> FrequencyResponse:
    """The microphone's own response."""
    table = read_table(path, "Choose the text file that came with the microphone")
    remedy = "The second column must hold the microphone's deviation from flat"
    return table.response(table.level_columns()[0], MAX_RESPONSE_DB, remedy)
