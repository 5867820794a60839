"""``spectilt play``: the instrument without its window."""

import argparse
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...app.errors import SpectiltError, UsageError
from ...app.notices import NoticeQueue
from ...app.settings import Settings, two_channels_notice
from ...app.task import Task
from . import options
from .options import notice

if TYPE_CHECKING:
    from ...app.hardware.devices import Device, DeviceChoice
    from ...app.hardware.portaudio import Direction
    from ...app.live.engine import Engine
    from ...app.remote.osc import OscServer

_POLL_SECONDS = 0.02
_MAX_DURATION_SECONDS = 1e7
_FEEDBACK_WARNING = (
    "The input goes to the output. With a microphone, use headphones, or it may howl."
)
_SOURCE_HELP = "system is all that other programs play (default: noise)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", default="noise", metavar="noise|input|system|FILE", help=_SOURCE_HELP)
    add(
        "--duration",
        type=options.number(0, _MAX_DURATION_SECONDS, "s"),
        metavar="S",
        help="seconds to play (default: until Ctrl-C, or the end of the file)",
    )
    add(
        "--level",
        type=options.setting("level_dbfs"),
        metavar="DB",
        help="the noise's RMS level in dBFS, where a full-scale sine reads 0; at most -12 "
        "(default: -20)",
    )
    add(
        "--gain",
        type=options.setting("gain_db"),
        metavar="DB",
        help="the gain after the tilt, for all but noise (default: 0)",
    )
    add("--auto-gain", action="store_true", help="keep any source but noise as loud as it was")
    add("--loop", action="store_true", help="start the file again when it ends")
    add(
        "--record",
        type=Path,
        metavar="FILE",
        help="also record the output, as 24-bit .wav or .flac",
    )
    options.add_force_option(parser)
    options.add_filter_options(parser, mid_side=True)
    add = parser.add_argument_group("devices").add_argument
    add("--input-device", default="", metavar="NAME", help="a name, or part of one")
    add("--output-device", default="", metavar="NAME", help="a name, or part of one")
    add("--host-api", default="", metavar="NAME", help="as 'spectilt devices' shows it, or part")
    add("--no-correction", action="store_true", help="play without the output's correction")
    add(
        "--rate",
        type=options.sample_rate,
        default=0,
        metavar="HZ",
        help="the sample rate (default: the device's)",
    )
    add(
        "--block-size",
        type=options.number(16, 16384, whole=True),
        default=0,
        metavar="N",
        help="frames in each buffer, from 16 to 16384; fewer give less delay and more dropouts "
        "(default: what is safe for the device)",
    )
    add = parser.add_argument_group("remote control").add_argument
    add("--osc-port", type=options.number(1, 65535, whole=True), metavar="N", help="listen for OSC")
    add(
        "--osc-host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="where to listen (default: 127.0.0.1, this computer only)",
    )


def run(arguments: argparse.Namespace) -> int:
    start = _settings(arguments)
    if arguments.record:
        options.refuse_existing(arguments.record, arguments.force)

    from ...app.correction.correction import NO_CORRECTION
    from ...app.hardware.devices import list_devices
    from ...app.live.engine import Engine
    from ...app.playback.parameters import playback_of
    from ...app.shape.model import ShapeModel

    model = ShapeModel(start)
    model.playing = True
    notices = NoticeQueue()
    with ExitStack() as stack:
        stack.callback(_print, notices)
        engine = stack.enter_context(closing(Engine(notices, allow_silent_clock=False)))
        engine.configure(_device_choice(arguments, engine.driver.ask(list_devices).result()))
        if model.values.source == "file":
            engine.player.open(Path(arguments.source))
        remote = None
        if arguments.osc_port:
            from ...app.remote.osc import OscServer

            remote = stack.enter_context(
                OscServer(model, notices, arguments.osc_port, arguments.osc_host)
            )

        told: set[str] = set()

        def warn(settings: Settings) -> None:
            held = model.withheld_gain_notice
            channels = engine.channels_on_the_way(settings.source) if engine.playing else {}
            for warning in (
                _FEEDBACK_WARNING if settings.source == "input" else "",
                held and f"{held} To have it, send /spectilt/gain {model.withheld_gain_db:g}.",
                two_channels_notice(settings.apply_to, channels),
            ):
                if warning and warning not in told:
                    told.add(warning)
                    notice(warning)

        def follow(settings: Settings) -> None:
            warn(settings)
            engine.player.loop = settings.loop
            correction = NO_CORRECTION if arguments.no_correction else None
            engine.set_playback(replace(playback_of(settings), correction=correction))

        model.observe(follow)
        options.notice_compiling()
        engine.prepare().result()
        take = engine.start_recording(arguments.record) if arguments.record else None
        engine.start()
        engine.wait()
        warn(model.values)  # the channels are known now
        if (own := engine.correction.current) and own.enabled and not arguments.no_correction:
            notice(f"The output has the correction “{own.name}”. --no-correction leaves it out.")
        options.notice_sample_rate(model.values, engine.sample_rate_hz)
        notice(f"Playing at {engine.sample_rate_hz} Hz. Ctrl-C stops.")
        with suppress(KeyboardInterrupt):
            _play(engine, remote, take, notices, arguments.duration)
    if engine.dropouts:
        notice(f"Dropouts: {engine.dropouts}. A larger --block-size may help.")
    if take:
        take.result()
    return 0


def _play(
    engine: "Engine",
    remote: "OscServer | None",
    take: Task[float] | None,
    notices: NoticeQueue,
    duration_seconds: float | None,
) -> None:
    end = time.monotonic() + (float("inf") if duration_seconds is None else duration_seconds)
    limited = False
    while engine.playing and time.monotonic() < end and not (take and take.error):
        if remote:
            remote.poll()
        if engine.poll().limiting_db and not limited:
            limited = True
            notices.post("The limiter is holding the output down. Lower --gain.")
        _print(notices)
        time.sleep(_POLL_SECONDS)


def _print(notices: NoticeQueue) -> None:
    for message in notices.take_messages():
        notice(message)


def _settings(arguments: argparse.Namespace) -> Settings:
    if arguments.source == "-":
        raise UsageError("play cannot read standard input. Give --source a file.")
    word = arguments.source.lower()
    source = word if word in ("noise", "input", "system") else "file"
    settings = replace(options.settings_from(arguments, source), loop=arguments.loop)
    given = {
        "level_dbfs": arguments.level,
        "gain_db": arguments.gain,
        "auto_gain": arguments.auto_gain or None,
    }
    if source == "noise" and arguments.gain is not None:
        raise UsageError("--gain is for the input or a file. Set the noise with --level.")
    if source != "noise" and arguments.level is not None:
        notice("--level is for noise, and has no effect here. Use --gain.")
    return settings.changed(**{key: value for key, value in given.items() if value is not None})


def _device_choice(arguments: argparse.Namespace, devices: "list[Device]") -> "DeviceChoice":
    from ...app.hardware.devices import DeviceChoice

    host_api = _complete(arguments.host_api, [device.host_api for device in devices], "host API")

    def name(direction: "Direction", typed: str) -> str:
        able = [d for d in devices if d.direction == direction and host_api in ("", d.host_api)]
        if any(typed in (device.name, device.server_name) for device in able):
            return typed
        # Each host API has its own name for the same device, so the first that fits decides.
        fitting = [device for device in able if typed.casefold() in device.name.casefold()]
        names = [device.name for device in fitting if device.host_api == fitting[0].host_api]
        return _complete(typed, names, f"{direction} device")

    return DeviceChoice(
        host_api=host_api,
        input_name=name("input", arguments.input_device),
        output_name=name("output", arguments.output_device),
        sample_rate_hz=arguments.rate,
        block_frames=arguments.block_size,
    )


def _complete(typed: str, names: list[str], what: str) -> str:
    if not typed or typed in names:
        return typed
    matches = sorted({name for name in names if typed.casefold() in name.casefold()})
    if len(matches) == 1:
        return matches[0]
    problem = f"fits several: {', '.join(matches)}" if matches else "is not there"
    raise SpectiltError(f"The {what} “{typed}” {problem}. See 'spectilt devices'.")
