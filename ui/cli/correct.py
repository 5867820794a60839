"""``spectilt correct``: a preset that takes a measured room to a target."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ...app.errors import SpectiltError, UsageError, one_line
from ...app.measure import limits
from ...app.speakers import Speaker
from ...app.values import parse_number
from ...dsp import units
from .options import add_force_option, notice, number, refuse_existing, setting, speaker_named

if TYPE_CHECKING:
    from ...app.measure.correction_fit import RoomCorrection
    from ...app.measure.measurement import Measurement
    from ...app.measure.microphone_profile import MicrophoneProfile
    from ...app.measure.targets import TargetCurve

# Seats differ by less than this. More is a difference of scale, such as dB SPL and dBFS.
_MAX_LEVEL_SPREAD_DB = 15.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "measurements",
        type=Path,
        nargs="+",
        metavar="MEASUREMENT",
        help="REW, FRD or CSV text, an impulse response or a Spectilt measurement; "
        "several seats are averaged",
    )
    parser.add_argument("output", type=Path, metavar="OUT.json", help="the preset to write")
    parser.add_argument(
        "--target",
        default=f"{limits.DEFAULT_TARGET_DB_PER_OCTAVE:g}",
        metavar="SLOPE|NAME|FILE",
        help=f"dB/octave, one of {', '.join(limits.HOUSE_CURVE_BENDS)}, or a file of levels "
        "(default: %(default)s)",
    )
    parser.add_argument(
        "--fit",
        type=setting("low_hz"),
        nargs=2,
        metavar=("LO", "HI"),
        help="the range to correct, in Hz (default: from the speaker's roll-off to 12k)",
    )
    parser.add_argument(
        "--speaker",
        type=speaker_named,
        action="append",
        metavar="NAME",
        help="which to correct, if the measurements are of several: left, right, subwoofer and "
        "so on; repeat it to average some",
    )
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="the microphone's calibration file"
    )
    parser.add_argument(
        "--max-boost",
        type=number(0, units.MAX_BELL_GAIN_DB, "dB"),
        default=limits.DEFAULT_MAX_BOOST_DB,
        metavar="DB",
        help="the most gain over that of the midrange, or of a subwoofer's or tweeter's own range "
        "(default: %(default)g)",
    )
    parser.add_argument(
        "--max-cut",
        type=number(*limits.CUT_RANGE_DB, "dB"),
        default=limits.DEFAULT_MAX_CUT_DB,
        metavar="DB",
        help="the deepest cut, from 1 to 24 (default: %(default)g)",
    )
    parser.add_argument(
        "--detail",
        choices=limits.DETAILS,
        default="auto",
        help="auto corrects what the next seat would share; full is for headphones, or for one "
        "fixed spot (default: auto)",
    )
    for name, most, default in (
        ("bends", units.MAX_BENDS, limits.DEFAULT_BENDS),
        ("bells", units.MAX_BELLS, limits.DEFAULT_BELLS),
    ):
        parser.add_argument(
            f"--{name}",
            type=number(0, most, whole=True),
            default=default,
            metavar="N",
            help=f"the most {name} to use, up to {most} (default: {default})",
        )
    add_force_option(parser)
    parser.add_argument("--json", action="store_true", help="print the results as JSON")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    if arguments.fit and arguments.fit[0] >= arguments.fit[1]:
        raise UsageError("--fit: the low limit must be below the high limit.")
    if output.suffix.lower() != ".json":
        raise UsageError(f"The last name, {one_line(output)}, is the preset's. End it in .json.")
    if output.resolve() in [path.resolve() for path in arguments.measurements]:
        raise UsageError(f"{one_line(output)} is one of the measurements. Choose another name.")
    refuse_existing(output, arguments.force)

    from ...app.measure.correction_fit import correct_room
    from ...app.stored.presets import write_curve

    target = _target(arguments.target)
    seats = _of_speakers(_seats(arguments.measurements, arguments.calibration), arguments.speaker)
    correction = correct_room(
        _average(seats).response,
        target,
        tuple(arguments.fit) if arguments.fit else None,
        seats=[seat.response for seat in seats],
        detail=arguments.detail,
        max_boost_db=arguments.max_boost,
        max_cut_db=arguments.max_cut,
        bends=arguments.bends,
        bells=arguments.bells,
    )
    if correction.curve.is_flat:
        notice("No safe filter brings this room closer to the target, so the preset is flat.")
    description = f"Room correction. Target: {target.name}."
    write_curve(output, output.stem[:100].strip() or "Room", correction.curve, description)
    print(json.dumps(_report(correction), indent=2) if arguments.json else _as_text(correction))
    return 0


def _target(text: str) -> "TargetCurve":
    from ...app.measure.files.other_programs import read_target
    from ...app.measure.targets import HOUSE_CURVES, slope_target

    if target := HOUSE_CURVES.get(text.strip().lower().replace(" ", "-")):
        return target
    try:
        slope = parse_number(text, "dB/oct")
    except ValueError:
        if Path(text).is_file():
            return read_target(Path(text))
        names = ", ".join(HOUSE_CURVES)
        raise UsageError(
            f"--target: {one_line(text)} is not a slope, a file, or one of {names}."
        ) from None
    if abs(slope) > units.MAX_BEND_DB_PER_OCTAVE:
        raise UsageError("--target: a slope must be from -6 to 6 dB/octave.")
    return slope_target(slope)


def _seats(paths: list[Path], calibration_file: Path | None) -> list["Measurement"]:
    from ...app.measure.files.calibration import read_calibration
    from ...app.measure.microphone_profile import MicrophoneProfile

    calibration = calibration_file and read_calibration(calibration_file)
    profile = MicrophoneProfile(calibration, calibration_file)
    return [
        profile.applied_to(each.through(None)) for path in paths for each in _read(path, profile)
    ]


def _of_speakers(seats: list["Measurement"], chosen: list[Speaker] | None) -> list["Measurement"]:
    """A measurement that names no speaker is taken to be of the chosen one."""
    found = sorted({seat.speaker for seat in seats if seat.speaker})
    names = ", ".join(speaker.key for speaker in found)
    if not chosen and len(found) > 1:
        raise UsageError(
            f"The measurements are of several speakers: {names}. Choose one with --speaker."
        )
    if found and (missing := [speaker for speaker in chosen or () if speaker not in found]):
        raise UsageError(f"--speaker: {missing[0].key} was not measured. Choose from {names}.")
    return [seat for seat in seats if not chosen or seat.speaker in (None, *chosen)]


def _average(parts: list["Measurement"]) -> "Measurement":
    import numpy as np

    from ...app.measure.measurement import average

    mean = average(parts)
    hz, mean_db = mean.response.frequencies_hz, mean.response.levels_db
    offsets_db = np.ma.median(
        np.ma.masked_invalid([each.response.at(hz) - mean_db for each in parts]), 1
    )
    if (spread_db := offsets_db.max() - offsets_db.min()) > _MAX_LEVEL_SPREAD_DB:
        notice(
            f"The measurements' levels differ by {spread_db:.0f} dB, so the quieter count for "
            "little. Export them all on one scale."
        )
    return mean


def _read(path: Path, profile: "MicrophoneProfile") -> list["Measurement"]:
    from ...app.measure.files.measurement_file import read_traces
    from ...app.measure.files.other_programs import kind_of, read_measurements

    if path.suffix.lower() != ".json":
        if kind_of(path) == "calibration":
            raise SpectiltError(
                f"{one_line(path)} is a microphone's calibration. Give it with --calibration."
            )
        parts = read_measurements(path)
        if len(unnamed := [part.name for part in parts if not part.speaker]) > 1:
            notice(f"These are averaged as seats of one speaker: {one_line('; '.join(unnamed))}.")
        return parts
    traces = read_traces(path)
    traces = [trace for trace in traces if trace.visible] or traces
    if not traces:
        raise SpectiltError(f"{one_line(path)} holds no trace. Choose another measurement.")
    if any(trace.clipped for trace in traces):
        notice(f"The input clipped in {one_line(path)}. Lower its gain and measure again.")
    if profile.calibration and any(trace.calibration for trace in traces):
        notice(f"{one_line(path)} was calibrated as it was measured, and is not calibrated again.")
    return traces


def _report(correction: "RoomCorrection") -> dict[str, object]:
    curve = correction.curve
    return {
        "before_db_rms": round(correction.before_db_rms, 3),
        "after_db_rms": round(correction.after_db_rms, 3),
        "fit_hz": correction.range_hz,
        "speaker_hz": correction.speaker_hz,
        "level_hz": correction.level_hz,
        "roll_off_hz": correction.roll_off_hz,
        "midrange_gain_db": round(correction.midrange_gain_db, 2),
        "boost_db": round(correction.boost_db, 2),
        "cut_db": round(correction.cut_db, 2),
        "pivot_hz": curve.pivot_hz,
        "slope_db_per_octave": curve.slope_db_per_octave,
        "band_hz": curve.band_hz,
        "bends": curve.bends,
        "bells": curve.bells,
    }


def _as_text(correction: "RoomCorrection") -> str:
    curve, (low_hz, high_hz) = correction.curve, correction.range_hz
    level_range = " to ".join(f"{hz:g}" for hz in correction.level_hz)
    lines = [
        f"Distance  {correction.before_db_rms:.2f} dB RMS from the target before, and "
        f"{correction.after_db_rms:.2f} predicted, from {low_hz:g} to {high_hz:g} Hz",
        f"Gain      {correction.midrange_gain_db:+.1f} dB from {level_range} Hz, with at most "
        f"{correction.boost_db:.1f} dB of boost and {correction.cut_db:.1f} dB of cut",
    ]
    if correction.roll_off_hz:
        lines.append(f"Roll-off  {correction.roll_off_hz:g} Hz")
    lines.append(f"Slope     {curve.slope_db_per_octave:+.2f} dB/octave")
    lines += (f"Bend      {hz:5g} Hz  {change:+5.2f} dB/octave" for hz, change in curve.bends)
    lines += (f"Bell      {hz:5g} Hz  {gain:+5.1f} dB  Q {q:.2f}" for hz, gain, q in curve.bells)
    return "\n".join(lines)
