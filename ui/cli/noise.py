"""``spectilt noise``: calibrated noise in a file."""

import argparse
import math
from pathlib import Path

from ...app.errors import UsageError
from ...app.measure.noise_presets import MAX_LEVEL_DBFS, NOISE_PRESETS, ROUTINGS
from ...app.settings import Settings
from ...dsp import units
from ...dsp.analysis import limits
from . import options
from .options import notice, number

_DEFAULT_SECONDS = 30.0
_MAX_SECONDS = 7 * 86400.0
# The generator's presets that are more than a colour.
_BAND_PRESETS = ("full-range", "speaker-level", "subwoofer")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rows = "\n".join(f"  {name:<14} {NOISE_PRESETS[name][0]}" for name in _BAND_PRESETS)
    parser.epilog = f"--preset also takes:\n{rows}"
    parser.add_argument("output", metavar="OUT", help="an audio file, or - for a WAV stream")
    parser.add_argument(
        "--duration",
        type=number(0.001, _MAX_SECONDS, "s"),
        metavar="S",
        help="seconds, or 10min or 2h; at most a week (default: 30, made up to whole periods)",
    )
    parser.add_argument(
        "--rate",
        type=options.sample_rate,
        default=48000,
        metavar="HZ",
        help="the sample rate (default: 48k)",
    )
    channel = number(1, units.MAX_CHANNELS, whole=True)
    parser.add_argument(
        "--channels",
        type=channel,
        default=1,
        metavar="N",
        help=f"up to {units.MAX_CHANNELS} (default: 1)",
    )
    parser.add_argument(
        "--level",
        type=number(units.MIN_LEVEL_DBFS, math.inf, "dBFS"),
        default=units.DEFAULT_LEVEL_DBFS,
        metavar="DB",
        help="each channel's RMS in dBFS, where a full-scale sine reads 0; at most "
        f"{MAX_LEVEL_DBFS['gaussian']:g}, or {MAX_LEVEL_DBFS['periodic']:g} with --periodic "
        "(default: -20)",
    )
    parser.add_argument(
        "--seed",
        type=number(0, 2**64 - 1, whole=True),
        metavar="N",
        help="the same seed gives the same noise (default: new noise each time)",
    )
    parser.add_argument(
        "--periodic",
        type=number(limits.MIN_PERIOD_FRAMES, limits.MAX_PERIOD_FRAMES, whole=True),
        metavar="N",
        help="noise of a low crest factor that repeats every N frames, such as 65536; "
        f"from {limits.MIN_PERIOD_FRAMES} to {limits.MAX_PERIOD_FRAMES}",
    )
    parser.add_argument(
        "--routing",
        choices=list(ROUTINGS),
        default="independent",
        help="each channel has its own noise, all have the same, only one sounds, each sounds in "
        "turn, or one has the opposite polarity (default: independent)",
    )
    parser.add_argument(
        "--speaker",
        type=channel,
        default=1,
        metavar="N",
        help="the channel of --routing single or inverted (default: 1)",
    )
    parser.add_argument(
        "--step",
        type=number(0.1, _MAX_SECONDS, "s"),
        default=5.0,
        metavar="S",
        help="each channel's seconds with --routing step (default: 5)",
    )
    parser.add_argument(
        "--bits",
        choices=list(options.SAMPLE_FORMATS),
        default="24",
        help="the bit depth (default: 24)",
    )
    options.add_force_option(parser)
    options.add_filter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...app.files.formats import STREAM, container_of
    from ...app.files.writer import AudioWriter
    from ...app.measure.files.noise_file import NoiseFile, NoiseSpec
    from ...app.playback.parameters import curve_of
    from .progress import progress_bar

    if arguments.speaker > arguments.channels:
        raise UsageError(f"--speaker {arguments.speaker} needs at least that many --channels.")
    streamed = arguments.output == STREAM
    container = container_of(arguments.output)
    if not streamed:
        options.refuse_existing(Path(arguments.output), arguments.force)
    settings = _settings_from(arguments)
    if settings.apply_to != "both":
        notice(f"The preset is for the {settings.apply_to} alone. Here it shapes all the noise.")
    try:
        curve = curve_of(settings).at_rate(arguments.rate)
    except ValueError as error:
        raise UsageError(f"{error}. Lower --band or raise --rate.") from error
    spec = NoiseSpec(
        curve,
        arguments.rate,
        arguments.channels,
        _frames(arguments),
        level_dbfs=arguments.level,
        seed=arguments.seed,
        period_frames=arguments.periodic,
        routing=arguments.routing,
        speaker=arguments.speaker,
        step_seconds=arguments.step,
    )
    options.notice_compiling()
    noise = NoiseFile(spec)
    options.notice_sample_rate(settings, arguments.rate)
    if spec.period_frames and spec.frames % spec.period_frames:
        notice("The file ends within a period, so it will not loop. Leave out --duration for that.")
    if container.codec:
        notice(f"{container.label} is lossy and alters the noise. Measure with WAV or FLAC.")
    sample_format = options.SAMPLE_FORMATS[arguments.bits]
    writer = AudioWriter(
        arguments.output,
        spec.sample_rate_hz,
        spec.channels,
        sample_format,
        frames=spec.frames,
        dither=not spec.period_frames,  # dither would make each period differ from the last
    )
    with writer, progress_bar("Writing") as progress:
        crest = noise.write(writer, progress)
    summary = (
        f"{crest.level_dbfs:.2f} dBFS RMS (a full-scale sine reads 0), "
        f"crest factor {crest.crest_factor_db or 0:.1f} dB"
    )
    (notice if streamed else print)(summary)
    return 0


def _settings_from(arguments: argparse.Namespace) -> Settings:
    name = (arguments.preset or "").lower()
    if name not in _BAND_PRESETS:
        return options.settings_from(arguments, "noise")
    values = NOISE_PRESETS[name][1]
    filled = {
        "preset": None,
        "slope": values["slope_db_per_octave"] if arguments.slope is None else arguments.slope,
        "band": arguments.band or (values["low_hz"], values["high_hz"]),
        "edges": arguments.edges or values["edges"],
    }
    return options.settings_from(argparse.Namespace(**{**vars(arguments), **filled}), "noise")


def _frames(arguments: argparse.Namespace) -> int:
    if arguments.duration is not None:
        return max(1, round(arguments.duration * arguments.rate))
    period_frames = arguments.periodic or 1
    return math.ceil(_DEFAULT_SECONDS * arguments.rate / period_frames) * period_frames
