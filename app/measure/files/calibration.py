"""Microphone calibration files."""

from pathlib import Path

from ..microphone_profile import Calibration
from .table import read_table

# No microphone deviates by more than this: such a file holds absolute levels.
MAX_RESPONSE_DB = 60.0


def read_calibration(path: Path) -> Calibration:
    table = read_table(path, "Choose the text file that came with the microphone")
    remedy = "The second column must hold the microphone's deviation from flat"
    return Calibration(path.name, table.frequencies_hz, table.levels_db(0, MAX_RESPONSE_DB, remedy))
