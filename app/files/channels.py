"""Which speaker each channel is for.

A layout is WAV's channel mask: one bit for each speaker, with the channels in the order of the
bits. Samples are always passed round in that order.
"""

from collections.abc import Sequence

from .formats import AAC, ALAC, AU, OPUS, Container

# Tracks that belong to no speaker, as from a field recorder.
DISCRETE = 0
# Ambisonics, as in an .amb file. Its bit is outside those that WAV stores.
B_FORMAT = 1 << 32

# FFmpeg's names, in the order of the bits.
_SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
_BACK_PAIR, _SIDE_PAIR = 0x30, 0x600
# Both pairs and the speakers between them, past which a renamed pair would change places.
_BACK_TO_SIDE = 0x7F0
_3_1, _QUAD = 0xF, 0x33
# By the number of channels: what a file means if it names no speakers, and all that it can mean
# in the formats that have no way to name them.
_USUAL = {1: 0x4, 2: 0x3, 3: 0x7, 4: _QUAD, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
_USUAL_IN_AAC = _USUAL | {4: 0x107}
_USUAL_IN_ALAC = _USUAL_IN_AAC | {7: 0x13F, 8: 0xFF}
# Vorbis puts the centre second and the subwoofer last. For each of its channels, the place in WAV.
VORBIS_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}


def from_speakers(names: Sequence[str]) -> tuple[int, list[int]]:
    """The layout of channels with these names, and the indices that put them in its order."""
    indices = list(range(len(names)))
    if len(set(names)) < len(names) or not set(names) <= set(_SPEAKERS):
        return DISCRETE, indices
    bits = [_SPEAKERS.index(name) for name in names]
    return sum(1 << bit for bit in bits), sorted(indices, key=bits.__getitem__)


def speakers(layout: int | None, channels: int) -> list[str]:
    """Each channel's speaker; none if unknown. Unnamed channels are what players take them for."""
    layout = layout or _USUAL.get(channels, DISCRETE)
    names = _names(layout)
    return names if len(names) == channels else []


def usual_layout(container: Container, channels: int) -> int:
    layouts = {AAC: _USUAL_IN_AAC, ALAC: _USUAL_IN_ALAC}.get(container, _USUAL)
    return layouts.get(channels, DISCRETE)


def stored_layout(container: Container, channels: int, layout: int) -> int:
    """What players will take the channels for, once `layout` is written to `container`."""
    if container.format == "WAV":
        return layout
    if layout == B_FORMAT or layout.bit_count() != channels:
        layout = DISCRETE
    if container.format in ("FLAC", "AIFF", "CAF", "W64"):
        return layout
    if container is AAC:
        if channels == 7:  # FFmpeg 8 leaves these unnamed; later ones take any seven for 6.1
            return DISCRETE
        if is_alike(layout, _QUAD):
            return _QUAD
    usual = usual_layout(container, channels)
    unnamed = container is AU or (container is OPUS and not is_alike(layout, usual))
    return DISCRETE if unnamed and channels > 2 else usual


def is_alike(first: int, second: int) -> bool:
    """Whether players treat two layouts alike: a lone surround pair may be called side or back."""

    def at_the_back(layout: int) -> int:
        lone_side_pair = layout & _BACK_TO_SIDE == _SIDE_PAIR
        return layout ^ (_SIDE_PAIR | _BACK_PAIR) if lone_side_pair else layout

    return at_the_back(first) == at_the_back(second)


def loses_sound(container: Container, channels: int, layout: int) -> bool:
    """Whether a full-range channel would be stored as a subwoofer's, which keeps only its bass."""
    return container is AAC and channels >= 6 and layout & _3_1 != _3_1


def describe(layout: int) -> str:
    if layout == B_FORMAT:
        return "ambisonic B-format"
    names = _names(layout)
    return f"the speakers {' '.join(names)}" if names else "discrete tracks"


def _names(layout: int) -> list[str]:
    return [name for bit, name in enumerate(_SPEAKERS) if layout >> bit & 1]
