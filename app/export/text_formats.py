"""How each program wants its filters written.

A format that has channels takes a filter for each speaker's curve, or one for all speakers.
Biquads are rows of ``b0 b1 b2 a0 a1 a2``, with a0 = 1. Comments are single lines.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...dsp.curve import Curve, FilterSection
from ...dsp.designs import sections_sos
from ...dsp.kernels.cookbook import BELL, HIGH_PASS, HIGH_SHELF, LOW_PASS, LOW_SHELF
from ..errors import UsageError
from ..speakers import WAV_ORDER, Speaker, usual_layout
from .formats import ChannelCurve
from .parametric import ParametricEq
from .target_response import Array

MINIDSP_BIQUADS = 10
# PipeWire before 1.4 gives every shelf this Q, whatever the file says.
PIPEWIRE_SHELF_Q = 0.7071
FLAT_FILTER = FilterSection(BELL, 1000.0, 0.0, 1.0)

_APO_TYPES = {BELL: "PK", LOW_SHELF: "LSC", HIGH_SHELF: "HSC", HIGH_PASS: "HPQ", LOW_PASS: "LPQ"}
_PIPEWIRE_LABELS = {BELL: "bq_peaking", LOW_SHELF: "bq_lowshelf", HIGH_SHELF: "bq_highshelf"}
# PipeWire 1.6 clamps a filter's controls to these.
_PIPEWIRE_MIN_DB, _PIPEWIRE_MAX_DB, _PIPEWIRE_MAX_Q = -120.0, 20.0, 10.0
_PIPEWIRE_POSITIONS = dict(
    zip(WAV_ORDER, ("FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"), strict=True)
)
# Equalizer APO takes the side pair for the rear on a 5.1 device that has only that.
_APO_CHANNELS = dict(zip(WAV_ORDER, ("L", "R", "C", "LFE", "RL", "RR", "SL", "SR"), strict=True))


def wav_places(
    curves: Iterable[ChannelCurve],
) -> tuple[tuple[Speaker, ...], dict[ChannelCurve, int]]:
    """A layout in WAV's order that has the curves' speakers, and the index of each curve in it.

    A channel that has only a number keeps that, in 5.1 or 7.1.
    """
    speakers = {each: each.speaker for each in curves if each.speaker}
    positions = {each: s.position for each, s in speakers.items()}
    if len(set(positions.values())) < len(positions):
        raise UsageError("Each channel can be given only once, by its name or by its number.")
    numbered = [] if all(s.code for s in speakers.values()) else [Speaker.CENTRE]
    layout = usual_layout([*positions.values(), *numbered])
    return layout, {each: layout.index(position) for each, position in positions.items()}


def sos_text(sos: Array) -> str:
    return "".join(",".join(map(_digits, row)) + "\n" for row in sos)


def minidsp_text(sos: Array) -> str:
    """Every slot is filled, so that no filter from before stays in the block."""
    rows = [*sos, *[(1.0, 0.0, 0.0, 1.0, 0.0, 0.0)] * (MINIDSP_BIQUADS - len(sos))]
    lines = []
    for number, (b0, b1, b2, _, a1, a2) in enumerate(rows, 1):
        values = {"b0": b0, "b1": b1, "b2": b2, "a1": -a1, "a2": -a2}
        lines += [f"biquad{number}", *(f"{key}={_digits(value)}" for key, value in values.items())]
    return ",\n".join(lines) + "\n"


def camilladsp_text(filters: Mapping[ChannelCurve, Array], comments: Sequence[str]) -> str:
    """For CamillaDSP 3 and later. Earlier ones need a step with ``channel: N`` for each channel."""
    lines, pipeline = [*_commented(comments), "filters:"], ["pipeline:"]
    _, places = wav_places(filters)
    on_device = all(each.device_channel for each in filters)
    for each, sos in filters.items():
        steps = [
            ("Biquad", {"type": "Free", "a1": a1, "a2": a2, "b0": b0, "b1": b1, "b2": b2})
            for b0, b1, b2, _, a1, a2 in sos
        ]
        if each.delay_ms:
            steps.append(("Delay", {"delay": each.delay_ms, "unit": "ms"}))
        pipeline.append("  - type: Filter")
        if each.speaker:  # a step that lists no channels acts on them all
            index = each.device_channel - 1 if on_device and each.device_channel else places[each]
            pipeline.append(f"    channels: [{index}]")
        pipeline.append("    names:")
        for name, (kind, values) in zip(_names(each.speaker, len(steps)), steps, strict=True):
            pipeline.append(f"      - {name}")
            lines += [f"  {name}:", f"    type: {kind}", "    parameters:"]
            lines += (
                f"      {key}: {value if isinstance(value, str) else _digits(value)}"
                for key, value in values.items()
            )
    return "\n".join(lines + pipeline) + "\n"


def equalizer_apo_text(
    filters: Mapping[ChannelCurve, Array], sample_rate_hz: float, comments: Sequence[str]
) -> str:
    lines = [*_commented(comments), f"If: sampleRate == {sample_rate_hz:g}"]
    for each, sos in filters.items():
        lines += _apo_channel(each.speaker)
        lines += (f"Filter: ON IIR Order 2 Coefficients {' '.join(map(_digits, r))}" for r in sos)
        if each.delay_ms:
            lines.append(f"Delay: {round(each.delay_ms * sample_rate_hz / 1000)} samples")
    return "\r\n".join([*lines, "EndIf:"]) + "\r\n"


def parametric_text(eq: ParametricEq, speaker: Speaker | None, comments: Sequence[str]) -> str:
    """The comments come last, as some readers take the first line for the preamp."""
    lines = [*_apo_channel(speaker), f"Preamp: {_digits(eq.preamp_db)} dB"]
    # EasyEffects refuses a file without a filter.
    filters = eq.filters or [FLAT_FILTER]
    for number, each in enumerate(filters, 1):
        # With three decimals, Equalizer APO would read the point as a thousands separator.
        frequency = np.format_float_positional(each.frequency_hz, 2, trim="-")
        gain = "" if each.is_pass else f" Gain {_digits(each.gain_db)} dB"
        q = np.format_float_positional(each.q, 3, min_digits=2)
        lines.append(f"Filter {number}: ON {_APO_TYPES[each.kind]} Fc {frequency} Hz{gain} Q {q}")
    return "\n".join([*lines, *_commented(comments)]) + "\n"


def graphic_text(frequencies_hz: Array, gains_db: Array, speaker: Speaker | None) -> str:
    """Without comments, which Wavelet's format does not have."""
    points = (f"{hz:.0f} {_digits(db)}" for hz, db in zip(frequencies_hz, gains_db, strict=True))
    return "\n".join([*_apo_channel(speaker), f"GraphicEQ: {'; '.join(points)}"]) + "\n"


def pipewire_text(
    filters: Mapping[ChannelCurve, ParametricEq], sample_rate_hz: float, comments: Sequence[str]
) -> str:
    """A sink whose sound goes through a filter chain to the speakers."""
    layout, places = wav_places(filters)
    by_place = {place: each for each, place in places.items()}
    chains = [by_place.get(n, ChannelCurve(Curve(0.0), 0.0, s)) for n, s in enumerate(layout)]
    nodes, links, inputs, outputs = [], [], [], []
    # PipeWire repeats a single chain for every channel.
    for each in chains if places else filters:
        eq = filters.get(each, ParametricEq(0.0, ()))
        # A high shelf at 0 Hz is a plain gain, and a large one takes several.
        steps = math.ceil(max(1, eq.preamp_db / _PIPEWIRE_MAX_DB, eq.preamp_db / _PIPEWIRE_MIN_DB))
        preamp = FilterSection(HIGH_SHELF, 0.0, round(eq.preamp_db / steps, 4), PIPEWIRE_SHELF_Q)
        chain = [_pipewire_filter(f, sample_rate_hz) for f in (*[preamp] * steps, *eq.filters)]
        if each.delay_ms:
            # PipeWire rounds down to a whole frame.
            seconds = (round(each.delay_ms * sample_rate_hz / 1000) + 0.5) / sample_rate_hz
            longest = f'config = {{ "max-delay" = {math.ceil(2 * seconds)}.0 }}'
            chain.append(f'label = delay {longest} control = {{ "Delay (s)" = {seconds:.7f} }}')
        if each.inverted:
            chain.append(_pipewire_biquad([-1.0, 0.0, 0.0, 1.0, 0.0, 0.0], sample_rate_hz))
        names = _names(each.speaker, len(chain))
        for name, node in zip(names, chain, strict=True):
            nodes.append(f"{{ type = builtin name = {name} {node} }}")
        links += (f'{{ output = "{a}:Out" input = "{b}:In" }}' for a, b in pairwise(names))
        inputs.append(f'"{names[0]}:In"')
        outputs.append(f'"{names[-1]}:Out"')
    lines = [
        *_commented(comments),
        "context.modules = [",
        "  { name = libpipewire-module-filter-chain",
        "    flags = [ nofail ]",
        "    args = {",
        '      node.description = "Spectilt filter"',
        '      media.name = "Spectilt filter"',
        f"      audio.rate = {sample_rate_hz:g}",
        f"      audio.channels = {len(layout)}",
        f"      audio.position = [ {' '.join(_PIPEWIRE_POSITIONS[each] for each in layout)} ]",
        "      capture.props = { node.name = spectilt_filter media.class = Audio/Sink }",
        "      playback.props = { node.name = spectilt_filter_output node.passive = true }",
        "      filter.graph = {",
    ]
    for key, items in {
        "nodes": nodes,
        "links": links,
        "inputs": inputs,
        "outputs": outputs,
    }.items():
        lines += [f"        {key} = [", *(f"          {item}" for item in items), "        ]"]
    return "\n".join([*lines, "      }", "    }", "  }", "]"]) + "\n"


def pipewire_label(section: FilterSection) -> str:
    """The filter's own name if every PipeWire plays that alike, or else that of raw coefficients.

    Passes have none: before 1.4 their Q is a resonance in dB.
    """
    kind, _, gain_db, q = section
    has_q = q <= _PIPEWIRE_MAX_Q if kind == BELL else q == PIPEWIRE_SHELF_Q
    is_alike = has_q and gain_db <= _PIPEWIRE_MAX_DB and not section.is_pass
    return _PIPEWIRE_LABELS[kind] if is_alike else "bq_raw"


def _pipewire_filter(section: FilterSection, sample_rate_hz: float) -> str:
    if (label := pipewire_label(section)) != "bq_raw":
        _, hz, gain_db, q = map(_digits, section)
        return f"label = {label} control = {{ Freq = {hz} Q = {q} Gain = {gain_db} }}"
    return _pipewire_biquad(sections_sos([section], sample_rate_hz)[0], sample_rate_hz)


def _pipewire_biquad(sos: Iterable[float], sample_rate_hz: float) -> str:
    values = " ".join(f"{'ba'[i // 3]}{i % 3} = {_digits(value)}" for i, value in enumerate(sos))
    coefficients = f"[ {{ rate = {sample_rate_hz:.0f} {values} }} ]"
    return f"label = bq_raw config = {{ coefficients = {coefficients} }}"


def _digits(value: float) -> str:
    """Exact, and without an exponent, which YAML 1.1 would take for text."""
    return np.format_float_positional(value + 0.0, trim="0")


def _commented(comments: Iterable[str]) -> list[str]:
    return [f"# {comment}" for comment in comments]


def _names(speaker: Speaker | None, count: int) -> list[str]:
    prefix = f"spectilt_{speaker.name.lower()}" if speaker else "spectilt"
    return [f"{prefix}_{number}" for number in range(1, count + 1)]


def _apo_channel(speaker: Speaker | None) -> list[str]:
    """Equalizer APO's choice of channel, which lasts to the end of the file."""
    return [f"Channel: {_APO_CHANNELS.get(speaker, speaker.value)}"] if speaker else []
