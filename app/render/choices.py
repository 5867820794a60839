"""What the Render dialog remembers. Light enough to import at start-up."""

from dataclasses import dataclass
from pathlib import Path

from ..files import formats
from ..files.formats import Container
from ..parameters import Number

LOUDNESS = Number(
    label="Loudness",
    help="The loudness of the whole song, without its pauses.",
    default=-14.0,
    limits=(-60.0, -5.0),
    span=(-30.0, -5.0),
    unit="LUFS",
    step=0.5,
)


@dataclass(frozen=True)
class RenderChoices:
    # A container's label, and a sample format. Empty to follow the source.
    format: str = ""
    depth: str = ""
    limit: bool = False
    # None leaves each song as loud as it comes out.
    loudness_lufs: float | None = None

    def __post_init__(self) -> None:
        if self.loudness_lufs is not None:
            LOUDNESS.check(self.loudness_lufs)

    def container_for(self, source: Path) -> Container:
        """The one last chosen. Before any is, the source's own if that is lossless, or else WAV."""
        own = formats.CONTAINERS.get(source.suffix.lower(), formats.WAV)
        chosen = (container for container in formats.WRITABLE if container.label == self.format)
        return next(chosen, formats.WAV if own.codec else own)
