"""The options, argument types and notices that the commands share."""

import argparse
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from ...app.errors import SpectiltError, UsageError, one_line
from ...app.parameters import number_of, parameters_of
from ...app.settings import TABLES, Settings, default_edges
from ...app.speakers import Speaker
from ...app.values import parse_number
from ...dsp import units
from .. import COMPILING

if TYPE_CHECKING:
    from ...app.files.samples import SampleFormat

PRESET_HELP = (
    "a preset's name or file, a .vstpreset, or a filter file of AutoEq, Equalizer APO or REW"
)
# What --bits takes.
SAMPLE_FORMATS: dict[str, "SampleFormat"] = {
    "16": "pcm16",
    "24": "pcm24",
    "32": "pcm32",
    "float": "float32",
}


class Parser(argparse.ArgumentParser):
    """Fails in one line, and takes ``-4,5`` or ``-3dB/oct`` for a value, not an option."""

    def __init__(self, **details: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **details
        )
        self._negative_number_matcher = re.compile(r"-[.,]?\d")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def notice(message: str) -> None:
    with suppress(OSError):  # a terminal that has closed is no reason to stop half-way
        print(f"spectilt: {one_line(message)}", file=sys.stderr)


def notice_compiling() -> None:
    """Explain the wait of a first run, but only in a terminal."""
    from ...dsp.native.loader import needs_compiling

    if sys.stderr.isatty() and needs_compiling():
        notice(COMPILING)


def number(low: float, high: float, unit: str = "", *, whole: bool = False) -> Callable[[str], Any]:
    """An argument type: a number as people type it, from `low` to `high`."""

    def convert(text: str) -> float:
        try:
            # Long seeds would lose digits on the way through a float.
            exact = whole and text.isascii() and text.isdigit()
            value = int(text) if exact else parse_number(text, unit)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from error
        if not low <= value <= high or (whole and value != round(value)):
            kind = "a whole number " if whole else ""
            wanted = f"must be {kind}from {low:g} to {high:g} {unit}".rstrip()
            raise argparse.ArgumentTypeError(f"{wanted}, not {text}")
        return round(value) if whole else value

    return convert


def setting(key: str) -> Callable[[str], Any]:
    """An argument type with the unit and limits of one of the numbers in `Settings`."""
    parameter = number_of(Settings, key)
    return number(*parameter.limits, parameter.unit)


def speaker_named(text: str) -> Speaker:
    """An argument type: a speaker's name or number."""
    try:
        return Speaker.named(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


sample_rate = number(units.MIN_RATE_HZ, units.MAX_RATE_HZ, "Hz", whole=True)


def add_filter_options(parser: argparse.ArgumentParser, *, mid_side: bool = False) -> None:
    table = parameters_of(Settings)
    group = parser.add_argument_group("the filter")
    slope = group.add_mutually_exclusive_group()
    slope.add_argument(
        "--slope",
        type=setting("slope_db_per_octave"),
        metavar="DB|NAME",
        help=f"dB/octave up to {units.MAX_SLOPE_DB_PER_OCTAVE:.2f} either way, "
        f"or one of {', '.join(units.COLOUR_ALPHAS)} "
        "(default: pink, but flat with a bend, bell, shelf or pass on anything but noise)",
    )
    slope.add_argument(
        "--alpha",
        type=number(-units.MAX_ALPHA, units.MAX_ALPHA),
        metavar="A",
        help="the slope as the exponent of frequency, from -3 to 3: dB/octave divided by 6.02",
    )
    group.add_argument(
        "--band",
        type=setting("low_hz"),
        nargs=2,
        metavar=("LO", "HI"),
        help=f"where the slope begins and ends, in Hz; HI is lowered to {units.MAX_TOP_PER_RATE} "
        "of the sample rate if it is above that (default: 20 20k)",
    )
    group.add_argument(
        "--edges",
        type=str.lower,
        choices=units.EDGES,
        help=f"{table['edges'].help} (default: exact for noise, otherwise shelf)",
    )
    group.add_argument(
        "--pivot",
        type=setting("pivot_hz"),
        metavar="HZ",
        help=f"{table['pivot_hz'].help} (default: 1k)",
    )
    shared = (
        f"DB up to {units.MAX_BELL_GAIN_DB:g} either way, "
        f"Q from {units.MIN_BELL_Q:g} to {units.MAX_BELL_Q:g}, "
        f"and up to {units.MAX_BELLS} bells and shelves in all"
    )
    steps = "3 dB down at HZ; 6 to 48 dB/octave in steps of 6"
    for field, numbers, help_text in (
        (
            "bends",
            "HZ DB",
            f"above HZ, add DB dB/octave to the slope, at most {units.MAX_BEND_DB_PER_OCTAVE} "
            f"either way; up to {units.MAX_BENDS} bends",
        ),
        ("bells", "HZ DB Q", f"a peak or a dip, as in a parametric equaliser; {shared}"),
        ("low_shelves", "HZ DB Q", "boost or cut what lies below HZ; may be repeated"),
        ("high_shelves", "HZ DB Q", "boost or cut what lies above HZ; may be repeated"),
        ("high_pass", "HZ DB_PER_OCTAVE", f"a Butterworth high-pass, {steps}"),
        ("low_pass", "HZ DB_PER_OCTAVE", f"a Butterworth low-pass, {steps}"),
    ):
        names = tuple(numbers.split())
        group.add_argument(
            _flag(field),
            dest=field,
            action="append",
            nargs=len(names),
            metavar=names,
            help=help_text,
        )
    if mid_side:
        group.add_argument(
            "--apply-to",
            type=str.lower,
            choices=units.APPLY_TO,
            help="filter only what two channels share (mid), or how they differ (side) "
            "(default: both)",
        )
    group.add_argument(
        "--preset", metavar="P", help=f"{PRESET_HELP}; the other options override it"
    )


def settings_from(arguments: argparse.Namespace, source: str) -> Settings:
    """The defaults for `source`, then the preset, then the filter options.

    An equaliser's file is worked out for `arguments.rate`, if there is one.
    """
    settings = Settings(source=source, edges=default_edges(source), auto_gain=False)
    if arguments.preset is not None:
        from ...app.shape.equalisers.opening import open_preset

        preset = open_preset(arguments.preset, notice, getattr(arguments, "rate", None))
        settings = settings.changed(**preset.values)
    tables = {field: rows for field in TABLES if (rows := getattr(arguments, field))}
    # First, so that the preset's rows do not take the room of those that replace them.
    settings = settings.changed(**dict.fromkeys(tables, ()))
    slope = arguments.slope
    if arguments.alpha is not None:
        slope = arguments.alpha * units.DB_PER_OCTAVE_PER_ALPHA
    if slope is None and arguments.preset is None and source != "noise":
        if tables:
            slope = 0.0
        else:
            notice("No --slope was given, so it is pink: -3.01 dB/octave.")
    low_hz, high_hz = arguments.band or (None, None)
    by_option = {
        "--slope": {"slope_db_per_octave": slope},
        "--band": {"low_hz": low_hz, "high_hz": high_hz},
        "--edges": {"edges": arguments.edges},
        "--pivot": {"pivot_hz": arguments.pivot},
        "--apply-to": {"apply_to": getattr(arguments, "apply_to", None)},
        **{_flag(field): {field: rows} for field, rows in tables.items()},
    }
    for option, changes in by_option.items():
        try:
            settings = settings if None in changes.values() else settings.changed(**changes)
        except ValueError as error:
            raise UsageError(f"{option}: {error}.") from error
    return settings


def _flag(field: str) -> str:
    return f"--{TABLES[field].address.replace('_', '-')}"


def notice_sample_rate(settings: Settings, sample_rate_hz: float) -> None:
    if message := settings.sample_rate_notice(sample_rate_hz):
        notice(message)


def add_force_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace an existing output")


def refuse_existing(path: Path, force: bool) -> None:
    try:
        exists = path.exists()
    except OSError:  # an impossible name or a closed folder; the attempt to write says which
        return
    if exists and not force:
        raise SpectiltError(f"{path} already exists. Add --force to replace it.")
