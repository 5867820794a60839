"""``spectilt analyze``: the slope, levels and bands of a recording, or the room behind it."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...app.errors import SpectiltError, UsageError
from ...dsp import units
from ...dsp.analysis import limits
from .options import add_force_option, notice, number, refuse_existing, setting

if TYPE_CHECKING:
    from ...app.measure.files.recording import RecordingAnalysis

_DECAY_HEADINGS = {
    "edt_seconds": "EDT s",
    "t20_seconds": "T20 s",
    "t30_seconds": "T30 s",
    "c50_db": "C50 dB",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="IN", help="a recording or an impulse response, or - for a WAV stream"
    )
    parser.add_argument(
        "--bands",
        type=int,
        choices=limits.BANDS_PER_OCTAVE,
        default=3,
        metavar="N",
        help=f"bands an octave: {', '.join(map(str, limits.BANDS_PER_OCTAVE))} (default: 3)",
    )
    parser.add_argument(
        "--fit",
        type=setting("low_hz"),
        nargs=2,
        metavar=("LO", "HI"),
        help="the band over which the slope is fitted, in Hz (default: 100 10k)",
    )
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="the microphone's calibration file"
    )
    parser.add_argument(
        "--channel",
        type=number(1, units.MAX_CHANNELS, whole=True),
        metavar="N",
        help="one channel, counted from 1 (default: the mean power of all)",
    )
    parser.add_argument(
        "--periodic",
        type=number(limits.MIN_PERIOD_FRAMES, limits.MAX_PERIOD_FRAMES, whole=True),
        metavar="N",
        help="the noise repeats every N frames",
    )
    parser.add_argument(
        "--reference",
        metavar="PLAYED",
        help="the noise or sweep that was played; the room is then described, not the recording",
    )
    parser.add_argument(
        "--save-ir", type=Path, metavar="OUT.wav", help="write the room's impulse response"
    )
    add_force_option(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def run(arguments: argparse.Namespace) -> int:
    if arguments.fit and arguments.fit[0] >= arguments.fit[1]:
        raise UsageError("--fit: the low limit must be below the high limit.")
    if arguments.save_ir:
        _check_output(arguments)
    report = _analyse(arguments)
    print(json.dumps(report, indent=2) if arguments.json else _as_text(report))
    return 0


def _check_output(arguments: argparse.Namespace) -> None:
    path = arguments.save_ir
    if path.suffix.lower() != ".wav":
        raise UsageError("--save-ir: end the name in .wav.")
    if any(
        name and Path(name).resolve() == path.resolve()
        for name in (arguments.input, arguments.reference)
    ):
        raise UsageError("--save-ir: that is one of the inputs. Choose another name.")
    refuse_existing(path, arguments.force)


def _analyse(arguments: argparse.Namespace) -> dict[str, Any]:
    from ...app.files.reader import AudioReader
    from ...app.measure.files.calibration import read_calibration
    from ...app.measure.files.recording import analyse_recording, read_reference
    from ...app.measure.microphone_profile import MicrophoneProfile
    from ...app.measure.room_analysis import RoomAnalysis, save_impulse
    from .progress import progress_bar

    path = arguments.calibration
    profile = MicrophoneProfile(path and read_calibration(path), path)
    reference, notices = None, []
    if arguments.reference:
        with AudioReader(arguments.reference) as reader:
            reference, notices = read_reference(reader, arguments.periodic), reader.notices()
    with AudioReader(arguments.input) as reader, progress_bar("Analysing") as progress:
        result = analyse_recording(
            reader,
            arguments.bands,
            profile=profile,
            channel=arguments.channel,
            period_frames=arguments.periodic,
            reference=reference,
            progress=progress,
        )
    room = result.content if isinstance(result.content, RoomAnalysis) else None
    if arguments.save_ir and not room:
        raise UsageError("--save-ir needs --reference, the file that was played.")
    for message in notices + result.notices:
        notice(message)

    slope, bands = _slope_and_bands(result, arguments, reader.name, reader.sample_rate_hz)
    report = slope | {
        "level_dbfs": round(result.crest.level_dbfs, 3),
        "peak_dbfs": round(result.crest.peak_dbfs, 3),
        "crest_factor_db": round(result.crest.crest_factor_db or 0.0, 3),
        "leq_dbfs": {name: round(level, 3) for name, level in result.leq_dbfs.items()},
        "clipped": result.clipped,
        "duration_seconds": result.duration_seconds,
        "sample_rate_hz": reader.sample_rate_hz,
        "channels": reader.channels,
        "bands_per_octave": arguments.bands,
        "bands": bands,
    }
    if arguments.periodic or result.clock_drift_ppm is not None:
        report["clock_drift_ppm"] = _rounded(result.clock_drift_ppm, 2)
    if room:
        report["reverberation"] = [
            {key: _rounded(getattr(decay, key), 3) for key in ("centre_hz", *_DECAY_HEADINGS)}
            for decay in room.reverberation
        ]
        if arguments.save_ir:
            save_impulse(arguments.save_ir, room)
    return report


def _slope_and_bands(
    result: "RecordingAnalysis", arguments: argparse.Namespace, name: str, sample_rate_hz: float
) -> tuple[dict[str, Any], list[dict[str, float]]]:
    import numpy as np

    from ...dsp.analysis.bands import Spectrum
    from ...dsp.analysis.slope import fit_spectrum

    if isinstance(result.content, Spectrum):
        spectrum, flat = result.content, None
    else:
        spectrum = result.content.response.as_spectrum()
        flat = Spectrum(np.full(len(spectrum.cells), 0.5))
    low_hz, high_hz = arguments.fit or limits.DEFAULT_FIT_HZ
    top_hz = units.MAX_TOP_PER_RATE * sample_rate_hz
    fit = fit_spectrum(spectrum, (low_hz, min(high_hz, top_hz)), played=flat)
    if fit is None:
        raise SpectiltError(
            f"{name} has too few bands from {low_hz:g} to {high_hz:g} Hz to fit a slope. "
            "Give --fit a wider band, or record for longer."
        )
    listed_hz = min(low_hz, units.DEFAULT_BAND_HZ[0]), max(high_hz, units.DEFAULT_BAND_HZ[1])
    bands = spectrum.bands(arguments.bands, listed_hz)
    if len(blurred_hz := bands.centres_hz[bands.widths_hz < spectrum.resolution_hz]):
        notice(
            f"The bands up to {blurred_hz[-1]:.0f} Hz are blurred. "
            "Record for longer, or ask for fewer --bands."
        )
    levels_db = bands.levels_db()
    if flat:
        levels_db -= flat.bands(arguments.bands, listed_hz).levels_db()
    slope = {
        "slope_db_per_octave": round(fit.slope_db_per_octave, 4),
        "slope_uncertainty_db_per_octave": _rounded(fit.uncertainty_db_per_octave or None, 4),
        "roughness_db_rms": round(fit.scatter_db, 3),
        "fit_hz": [round(limit_hz, 3) for limit_hz in fit.band_hz],
    }
    return slope, [
        {"centre_hz": round(centre_hz, 4), "level_db": round(level_db, 3)}
        for centre_hz, level_db in zip(bands.centres_hz.tolist(), levels_db.tolist(), strict=True)
        if np.isfinite(level_db)
    ]


def _rounded(value: float | None, decimals: int) -> float | None:
    return None if value is None else round(float(value), decimals)


def _as_text(report: dict[str, Any]) -> str:
    """Plain ASCII, so that any console or pipe can take it."""
    low_hz, high_hz = report["fit_hz"]
    is_room, width = "reverberation" in report, f"1/{report['bands_per_octave']}-octave band"
    uncertainty = report["slope_uncertainty_db_per_octave"]
    # Rounded up, so that it never reads 0.
    margin = "" if uncertainty is None else f"+/- {uncertainty + 0.005:.2f} "
    scale = "a response: flat reads 0" if is_room else "power per hertz: pink reads -3.01"
    weighted = ", ".join(f"{level:.2f} ({name})" for name, level in report["leq_dbfs"].items())
    lines = [
        f"Slope  {report['slope_db_per_octave']:+.2f} {margin}dB/octave "
        f"from {low_hz:.0f} to {high_hz:.0f} Hz ({scale})",
        f"       with a roughness of {report['roughness_db_rms']:.1f} dB RMS about that line",
        f"Level  {report['level_dbfs']:.2f} dBFS RMS (a full-scale sine reads 0)",
        f"Leq    {weighted} dBFS",
        f"Peak   {report['peak_dbfs']:.2f} dBFS, crest factor {report['crest_factor_db']:.1f} dB",
    ]
    if report.get("clock_drift_ppm") is not None:
        lines.append(f"Drift  {report['clock_drift_ppm']:+.1f} ppm of the recording's clock")
    if is_room:
        lines += ["", "Reverberation in each octave", _row("Hz", *_DECAY_HEADINGS.values())]
        for decay in report["reverberation"]:
            values = ("-" if decay[key] is None else f"{decay[key]:.2f}" for key in _DECAY_HEADINGS)
            lines.append(_row(f"{decay['centre_hz']:.0f}", *values))
        lines += ["", f"Gain in each {width}", _row("Hz", "dB")]
    else:
        lines += ["", f"Power per {width} (pink reads flat)", _row("Hz", "dBFS")]
    lines += (_row(f"{b['centre_hz']:.1f}", f"{b['level_db']:.2f}") for b in report["bands"])
    return "\n".join(lines)


def _row(*cells: str) -> str:
    return " ".join(f"{cell:>8}" for cell in cells)
