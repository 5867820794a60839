"""What an output is remembered by."""

import re
from dataclasses import dataclass, field

# ALSA puts the card's number in its name, and that changes with a replug.
CARD_NUMBER = re.compile(r"\(hw:\d+,")


@dataclass(frozen=True)
class Output:
    """One set of speakers or headphones. It is the same after a replug or a restart."""

    name: str  # the sound server's name for the sink, or else the device's
    port: str = ""  # only where the sink has several, such as speakers and a headphone jack
    label: str = field(default="", compare=False)  # for people

    def __str__(self) -> str:
        return self.label or self.name
