"""What is known of a measuring microphone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Calibration:
    """A microphone's own response, at rising frequencies."""

    name: str
    frequencies_hz: NDArray[np.float64]
    response_db: NDArray[np.float64]

    def correction_db(self, frequencies_hz: NDArray[np.float64]) -> NDArray[np.float64]:
        """What to add to a reading. Straight in log frequency between rows; level past the ends."""
        octaves = np.log2(np.maximum(frequencies_hz, self.frequencies_hz[0]))
        return -np.interp(octaves, np.log2(self.frequencies_hz), self.response_db)
