"""What the device dialog offers: for each field of a choice, what works with those above it."""

from dataclasses import dataclass, replace
from typing import Any

from ...dsp.units import MAX_LIVE_CHANNELS
from ..errors import SpectiltError
from ..values import format_rate
from .devices import FALLBACK_RATE_HZ, Device, DeviceChoice, list_devices
from .portaudio import Direction
from .stream_config import (
    Purpose,
    StreamConfig,
    accepts,
    find_config,
    of_host_api,
    period_frames,
)

_RATES_HZ = 8000, 16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000, 384000
_BLOCKS_FRAMES = 32, 64, 128, 256, 512, 1024, 2048, 4096


@dataclass(frozen=True)
class Options:
    labels: dict[Any, str]
    chosen: Any


@dataclass(frozen=True)
class DeviceOptions:
    choice: DeviceChoice  # without a rate or a buffer that its devices refuse
    fields: dict[str, Options]
    problem: str


def find_options(choice: DeviceChoice) -> DeviceOptions:
    """This asks the devices, so it runs in a `ChildProcess`."""
    try:
        devices, problem = list_devices(), ""
    except SpectiltError as error:
        devices, problem = [], str(error)
    host_apis = [d.host_api for d in devices if not d.hidden]
    candidates = of_host_api(devices, choice.host_api)
    host_api = candidates[0].host_api if candidates else choice.host_api
    fields = {"host_api": _options({api: api for api in host_apis}, host_api, "{} (not running)")}

    output_problem = _problem(devices, choice, "output")
    for direction in "output", "input":
        able = [d for d in of_host_api(devices, host_api) if d.direction == direction]
        labels = {d.name: d.name for d in able if not d.hidden or d.name == choice.name(direction)}
        if direction == "input" and not output_problem:
            labels = _inputs_that_open(devices, replace(choice, host_api=host_api), list(labels))
        fields |= _device_fields(choice, direction, able, labels)

    pair_problem = _problem(devices, choice, "duplex") if choice.input_name else ""
    config = None
    if not output_problem:
        purpose = "duplex" if choice.input_name and not pair_problem else "output"
        config = find_config(devices, replace(choice, sample_rate_hz=0), purpose)
    fields["sample_rate_hz"] = _rates(choice, config)
    choice = replace(choice, sample_rate_hz=fields["sample_rate_hz"].chosen)
    fields["block_frames"] = _blocks(choice, config)
    choice = replace(choice, block_frames=fields["block_frames"].chosen)
    return DeviceOptions(choice, fields, problem or output_problem or pair_problem)


def _inputs_that_open(
    devices: list[Device], choice: DeviceChoice, names: list[str]
) -> dict[str, str]:
    labels = {}
    for name in names:
        with_input = replace(choice, input_name=name)
        if not _problem(devices, with_input, "duplex"):
            labels[name] = name
        elif not _problem(devices, with_input, "input"):  # Measure needs no pair
            labels[name] = f"{name} (for Measure only)"
    return labels


def _device_fields(
    choice: DeviceChoice, direction: Direction, able: list[Device], labels: dict[str, str]
) -> dict[str, Options]:
    default = next((device for device in able if device.is_default), next(iter(able), None))
    default_label = "System default" if default else "None found"
    if default and default.name != "default":  # ALSA's name for it says nothing more
        default_label += f" ({default.name})"
    name = choice.name(direction)
    chosen = next((device for device in able if device.name == name), default)
    most = min(chosen.max_channels, MAX_LIVE_CHANNELS) if chosen else 0
    words = {1: "Mono", 2: "Stereo"}
    counts = {count: words.get(count, f"{count} channels") for count in range(1, most + 1)}
    return {
        f"{direction}_name": _options({"": default_label} | labels, name, "{} (not available)"),
        f"{direction}_channels": _options(counts, min(choice.channels(direction) or 2, most), ""),
    }


def _rates(choice: DeviceChoice, config: StreamConfig | None) -> Options:
    if config is None:
        return _options({0: "The device's own"}, choice.sample_rate_hz, "{} Hz")
    labels = {0: f"The device's own ({format_rate(config.sample_rate_hz)})"}
    if any(each.on_system_mixer for each in config.endpoints.values()):
        # Its rate is set in the system's settings. Another is listed only if it was chosen before.
        resampled = f"{format_rate(choice.sample_rate_hz)} (resampled)"
        is_own = choice.sample_rate_hz in (0, config.sample_rate_hz)
        return _options(labels, 0 if is_own else choice.sample_rate_hz, resampled)
    for rate_hz in sorted({*_RATES_HZ, config.sample_rate_hz}):
        if all(accepts(*each, rate_hz) for each in config.endpoints.items()):
            labels[rate_hz] = format_rate(rate_hz)
    return Options(labels, choice.sample_rate_hz if choice.sample_rate_hz in labels else 0)


def _blocks(choice: DeviceChoice, config: StreamConfig | None) -> Options:
    rate_hz = choice.sample_rate_hz or (config.sample_rate_hz if config else FALLBACK_RATE_HZ)
    least = period_frames(config.min_period_seconds, rate_hz) if config else 0
    labels = {0: "Automatic"} | {
        size: f"{size} frames ({1000 * size / rate_hz:.1f} ms)"
        for size in _BLOCKS_FRAMES
        if size >= least
    }
    return _options(labels, choice.block_frames if choice.block_frames >= least else 0, "{} frames")


def _options(labels: dict[Any, str], chosen: Any, otherwise: str) -> Options:
    """A remembered choice that is not on offer stays in its list, described by `otherwise`."""
    if chosen not in labels:
        labels = labels | {chosen: otherwise.format(chosen) if chosen else "None"}
    return Options(labels, chosen)


def _problem(devices: list[Device], choice: DeviceChoice, purpose: Purpose) -> str:
    try:
        find_config(devices, choice, purpose)
    except SpectiltError as error:
        return str(error)
    return ""
