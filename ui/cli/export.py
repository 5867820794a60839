"""``spectilt export``: the filter, for another program or for hardware."""

import argparse
from pathlib import Path

from ...app.errors import UsageError
from ...app.export.formats import FORMATS, MAX_FILTERS, ChannelCurve, mid_side_warning
from ...app.settings import Settings
from ...app.speakers import Speaker
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUT", help="the file to write, or - for standard output")
    parser.add_argument(
        "--format",
        required=True,
        type=str.lower,
        choices=FORMATS,
        metavar="FORMAT",
        help="; ".join(f"{name}: {each.label}" for name, each in FORMATS.items()),
    )
    parser.add_argument(
        "--rate",
        type=options.sample_rate,
        default=48000,
        metavar="HZ",
        help="the sample rate that the filter will run at (default: 48000)",
    )
    parser.add_argument(
        "--gain",
        type=options.setting("gain_db"),
        metavar="DB",
        help="the gain at the pivot; lower it to add headroom for a boost (default: 0)",
    )
    parser.add_argument(
        "--max-filters",
        type=options.number(1, MAX_FILTERS, whole=True),
        metavar="N",
        help="for parametric-eq, pipewire and minidsp: use at most N filters, and accept the "
        "error that is printed (default: as few as hold the curve)",
    )
    parser.add_argument(
        "--channel",
        type=_channel,
        action="append",
        metavar="N[=PRESET]",
        help="filter only this channel: left, right, centre, subwoofer, rear-left and so on, "
        "or a number from 1; "
        "repeat it with presets to give each its own curve (default: all)",
    )
    options.add_force_option(parser)
    options.add_filter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...app.export.export import boost_warning, prepare_export
    from ...app.playback.parameters import curve_of

    if arguments.output != "-":
        options.refuse_existing(Path(arguments.output), arguments.force)
    channels = arguments.channel or [(None, None)]
    if len(dict(channels)) < len(channels):
        raise UsageError("--channel: each channel can be given only once.")
    kind = FORMATS[arguments.format]
    settings = [_settings_for(arguments, preset) for _, preset in channels]
    curves = [
        ChannelCurve(curve_of(each), each.gain_db, channel)
        for each, (channel, _) in zip(settings, channels, strict=True)
    ]
    export = prepare_export(
        arguments.format,
        curves,
        arguments.rate,
        max_filters=arguments.max_filters,
        settings=settings[0],
    )
    export.write(arguments.output)
    for message in (*export.accuracy, *export.warnings):
        options.notice(message)
    if kind.has_settings:
        options.notice(kind.help)
    elif export.boost_db is not None:
        options.notice(f"It is made for {arguments.rate} Hz. {kind.help}")
        if export.boost_db > 0:
            gain_db = min(each.gain_db for each in curves) - export.boost_db
            options.notice(
                f"{boost_warning(export.boost_db)} Turn the level before it down by that much, "
                f"or export with a gain of {gain_db:.1f} dB."
            )
    return 0


def _channel(text: str) -> tuple[Speaker, str | None]:
    """An argument type: a channel, and its own preset if it has one."""
    name, _, preset = text.partition("=")
    return options.speaker_named(name), preset or None


def _settings_for(arguments: argparse.Namespace, preset: str | None) -> Settings:
    chosen = argparse.Namespace(**vars(arguments) | {"preset": preset or arguments.preset})
    settings = options.settings_from(chosen, "file")
    if arguments.gain is not None:
        settings = settings.changed(gain_db=arguments.gain)
    if FORMATS[arguments.format].has_settings:
        return settings
    options.notice_sample_rate(settings, arguments.rate)
    if (
        settings.auto_gain
        or settings.lfo_depth_db_per_octave
        or settings.envelope_depth_db_per_octave
    ):
        options.notice("An export is a fixed filter: auto gain and modulation are left out.")
    if message := mid_side_warning(settings.apply_to):
        options.notice(message)
    return settings
