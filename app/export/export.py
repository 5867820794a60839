"""An export, worked out in memory so that what it does can be told before it is written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.designs import Design, decibels, design_curve
from ..errors import SpectiltError, UsageError, one_line
from ..files.channels import from_speakers
from ..files.formats import STREAM
from ..files.standard_output import standard_output
from ..files.writer import AudioWriter
from ..plugin.preset import vstpreset_of
from ..settings import Settings
from ..speakers import Speaker
from ..stored.atomic import replacing
from ..stored.presets import preset_of_curve
from . import text_formats
from .channel_filter import ChannelFilter, channel_filter
from .formats import FORMATS, ChannelCurve, Format
from .frd import frd_text
from .graphic import FREQUENCIES_HZ

_FRD_POINTS_PER_OCTAVE = 48


@dataclass(frozen=True, eq=False)
class Export:
    # Text, a plug-in's preset, or an impulse response as (frames, channels).
    content: str | bytes | NDArray[np.floating]
    sample_rate_hz: float
    # A sentence on each channel's size and error.
    accuracy: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The largest gain at any frequency, rounded up to 0.1 dB; None if nothing is filtered.
    boost_db: float | None = None
    # Of an impulse response that is for speakers by position: WAV's channel mask.
    layout: int | None = None

    def write(self, path: Path | str) -> None:
        """To a file, or to standard output for ``-``."""
        content, streamed = self.content, str(path) == STREAM
        if isinstance(content, str):
            content = content.encode(errors="replace")
        if not isinstance(content, bytes):
            if not streamed and Path(path).suffix.lower() != ".wav":
                raise UsageError(
                    f"An impulse response is a WAV file. End {one_line(path)} in .wav."
                )
            frames, channels = content.shape
            kind = "float32" if content.dtype == np.float32 else "float64"
            with AudioWriter(
                path, self.sample_rate_hz, channels, kind, frames=frames, layout=self.layout
            ) as writer:
                writer.write(content)
        elif streamed:
            with standard_output() as stream:
                stream.write(content)
        else:
            with replacing(Path(path)) as scratch:
                scratch.write_bytes(content)


def prepare_export(
    format_name: str,
    curves: Sequence[ChannelCurve],
    sample_rate_hz: float,
    *,
    max_filters: int | None = None,
    comments: Sequence[str] = (),
    settings: Settings | None = None,
) -> Export:
    """`curves` is one for all channels, or one for each of some. The others pass unchanged.

    With `max_filters`, the nearest that so many filters come is accepted. `comments` go into the
    formats that have a place for them. A format that has settings takes all but the gain from
    `settings`, if the curve has any.
    """
    kind = FORMATS[format_name]
    if len(curves) > 1 and not kind.has_channels:
        raise UsageError(f"{format_name} holds one curve. Export each channel to its own file.")
    if max_filters and not kind.has_filter_limit:
        names = ", ".join(name for name, each in FORMATS.items() if each.has_filter_limit)
        raise UsageError(f"The number of filters can be limited only for {names}.")
    if kind.has_settings:
        return _plugin_preset(curves[0], settings, sample_rate_hz)
    comments = [one_line(comment) for comment in comments]
    designs = [_design(each, sample_rate_hz) for each in curves]
    headings = [_heading(design, each) for design, each in zip(designs, curves, strict=True)]
    if format_name == "frd":
        content = _frd(designs[0], curves[0].gain_db, headings + comments)
        return Export(content, sample_rate_hz, warnings=tuple(_left_out(curves[0], kind)))

    filters = {
        each: channel_filter(format_name, design, each.gain_db, max_filters)
        for design, each in zip(designs, curves, strict=True)
    }
    accuracy = tuple(
        f"{_label(curve.speaker)}{each.size}, "
        f"within {_rounded_up(each.error_db, 2):.2f} dB of the curve."
        for curve, each in filters.items()
    )
    warnings = tuple(
        _label(curve.speaker) + warning
        for curve, each in filters.items()
        for warning in (*each.warnings, *_left_out(curve, kind))
    )
    is_guess = _named_layout(curves) and not all(each.device_channel for each in curves)
    if format_name == "camilladsp" and is_guess:
        order = ", ".join(speaker.label for speaker in _named_layout(curves))
        warnings += (f"The channels are taken to be {order}. Check that against the device.",)
    boost_db = _rounded_up(max(each.peak_db for each in filters.values()), 1)
    boost = [boost_warning(boost_db)] if boost_db > 0 else []
    if boost and any(map(_rises_past_band, designs)):
        warnings += ("Exact edges go on rising past the band. Shelf edges would boost less.",)
    # A parametric file is read by many programs, so it has no more lines than it must.
    if format_name != "parametric-eq":
        comments = [*headings, *comments, kind.help, *boost, *warnings]
    content = _content(format_name, filters, sample_rate_hz, comments)
    layout = None
    if not isinstance(content, str) and (speakers := _named_layout(curves)):
        layout = from_speakers([speaker.code for speaker in speakers])[0]
        accuracy += (f"The channels are {', '.join(speaker.label for speaker in speakers)}.",)
    return Export(content, sample_rate_hz, accuracy, warnings, boost_db, layout)


def boost_warning(boost_db: float) -> str:
    return f"The filter boosts by up to {boost_db:.1f} dB, so loud sound can clip."


def _plugin_preset(each: ChannelCurve, settings: Settings | None, rate_hz: float) -> Export:
    settings = settings or Settings(auto_gain=False).changed(
        **preset_of_curve("", each.curve).values
    )
    try:
        content = vstpreset_of(settings.changed(gain_db=each.gain_db))
    except ValueError as error:
        raise SpectiltError(f"{error}.") from error
    warnings = _left_out(each, FORMATS["vstpreset"])
    if each.speaker:
        warnings.append("The plug-in filters all channels of its track alike.")
    return Export(content, rate_hz, warnings=tuple(_label(each.speaker) + w for w in warnings))


def _content(
    format_name: str,
    filters: Mapping[ChannelCurve, ChannelFilter],
    rate_hz: float,
    comments: Sequence[str],
) -> str | NDArray[np.floating]:
    values = {curve: _with_polarity(each.values, curve) for curve, each in filters.items()}
    curve, first = next(iter(values.items()))
    match format_name:
        case "parametric-eq":
            return text_formats.parametric_text(first, curve.speaker, comments)
        case "graphic-eq":
            return text_formats.graphic_text(FREQUENCIES_HZ, first, curve.speaker)
        case "pipewire":
            return text_formats.pipewire_text(values, rate_hz, comments)
        case "equalizer-apo":
            return text_formats.equalizer_apo_text(values, rate_hz, comments)
        case "camilladsp":
            return text_formats.camilladsp_text(values, comments)
        case "minidsp":
            return text_formats.minidsp_text(first)
        case "sos":
            return text_formats.sos_text(first)
        case _:
            return _impulse_frames(values, rate_hz, stereo=format_name == "ir-stereo")


def _with_polarity(values: Any, curve: ChannelCurve) -> Any:
    """Biquads take it in their first numerator."""
    if not (curve.inverted and isinstance(values, np.ndarray) and values.ndim == 2):
        return values
    return np.vstack([values[0] * [-1, -1, -1, 1, 1, 1], values[1:]])


def _left_out(curve: ChannelCurve, kind: Format) -> list[str]:
    lacking = [f"a delay of {curve.delay_ms:g} ms"] * bool(curve.delay_ms and not kind.has_delay)
    lacking += ["reversed polarity"] * (curve.inverted and not kind.has_polarity)
    sentence = f"This format cannot hold {' or '.join(lacking)}. Set that in the equipment."
    return [sentence] if lacking else []


def _named_layout(curves: Sequence[ChannelCurve]) -> tuple[Speaker, ...]:
    """Empty for stereo, and for channels that have only numbers."""
    layout, _ = text_formats.wav_places(curves)
    named = all(each.speaker and each.speaker.code for each in curves)
    return layout if named and len(layout) > 2 else ()


def _impulse_frames(
    responses: Mapping[ChannelCurve, NDArray[np.floating]], rate_hz: float, stereo: bool
) -> NDArray[np.floating]:
    _, places = text_formats.wav_places(responses)
    last = max(places.values(), default=-1)
    channels = len(_named_layout(list(responses))) or max(1 + (stereo or last >= 0), last + 1)
    columns: list[NDArray[np.floating]] = [np.ones(1)] * channels
    for each, taps in responses.items():
        silence = np.zeros(round(each.delay_ms * rate_hz / 1000))
        for index in [places[each]] if each.speaker else range(channels):
            columns[index] = np.append(silence, -taps if each.inverted else taps)
    frames = np.zeros((max(map(len, columns)), channels), np.result_type(*responses.values()))
    for index, taps in enumerate(columns):
        frames[: len(taps), index] = taps
    return frames


def _frd(design: Design, gain_db: float, comments: Sequence[str]) -> str:
    low_hz = min(10.0, design.curve.band_hz[0] / 2)
    # Counted from 1 kHz, and stopping short of Nyquist, where a cut edge has no gain at all.
    first, last = (math.log2(hz / 1000) for hz in (low_hz, 0.49 * design.sample_rate_hz))
    steps = np.arange(math.floor(first * _FRD_POINTS_PER_OCTAVE), last * _FRD_POINTS_PER_OCTAVE)
    hz = np.round(1000 * 2 ** (steps / _FRD_POINTS_PER_OCTAVE), 4)
    response = design.response(hz)
    return frd_text(hz, decibels(response) + gain_db, np.angle(response, deg=True), comments)


def _design(each: ChannelCurve, rate_hz: float) -> Design:
    try:
        return design_curve(each.curve, rate_hz)
    except ValueError as error:
        raise SpectiltError(
            f"A sample rate of {rate_hz:g} Hz cannot carry this band. "
            "Lower the band or raise the rate."
        ) from error


def _rises_past_band(design: Design) -> bool:
    """Whether exact edges add enough boost to be worth giving up."""
    inside, anywhere = (
        decibels(design.response(np.geomspace(*ends_hz, 500))).max()
        for ends_hz in (design.curve.band_hz, (0.01, design.sample_rate_hz / 2))
    )
    return design.curve.edges == "exact" and bool(anywhere > inside + 1)


def _heading(design: Design, each: ChannelCurve) -> str:
    curve = design.curve
    parts = [
        f"{curve.slope_db_per_octave:+.2f} dB/octave from {curve.band_hz[0]:g} to "
        f"{curve.band_hz[1]:g} Hz",
        f"{curve.edges} edges",
        f"{each.gain_db:g} dB at {curve.pivot_hz:g} Hz",
        *(f"bend {change:+g} dB/octave at {hz:g} Hz" for hz, change in curve.bends),
        *(f"bell {gain_db:+g} dB at {hz:g} Hz with Q {q:g}" for hz, gain_db, q in curve.bells),
        *(
            f"{side} shelf {db:+g} dB at {hz:g} Hz with Q {q:g}"
            for side, hz, db, q in curve.shelves
        ),
        *(
            f"{name} of {edge.db_per_octave} dB/octave at {edge.frequency_hz:g} Hz"
            for name, edge in (("high-pass", curve.high_pass), ("low-pass", curve.low_pass))
            if edge
        ),
        *[f"delay {each.delay_ms:g} ms"] * bool(each.delay_ms),
        *["reversed polarity"] * each.inverted,
        f"sample rate {design.sample_rate_hz:g} Hz",
    ]
    return f"Spectilt: {_label(each.speaker)}{', '.join(parts)}."


def _label(speaker: Speaker | None) -> str:
    return f"{speaker.label.capitalize()}: " if speaker else ""


def _rounded_up(value_db: float, decimals: int) -> float:
    """Rounding noise must not turn 6 into 6.1."""
    return math.ceil(value_db * 10**decimals - 0.01) / 10**decimals
