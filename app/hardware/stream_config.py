"""Which devices a choice means, and the format in which they can be opened."""

import math
import re
import sys
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from ...dsp import units
from ..errors import SpectiltError, one_line
from ..speakers import QUAD, WAV_ORDER, ChannelMap
from . import portaudio, sound_server
from .devices import FALLBACK_RATE_HZ, Device, DeviceChoice
from .output import CARD_NUMBER, Output
from .portaudio import Direction, Endpoint

MAX_BLOCK_FRAMES = 16384

# "duplex" plays an input, and "system" all that other programs play.
Purpose = Literal["input", "output", "duplex", "system"]

_VIRTUAL_CABLE = re.compile("BlackHole|VB-Audio.*Cable|VB-Cable", re.IGNORECASE)
# In periods. System may take 50 ms, which still suits a film, and spends them against dropouts.
_SYSTEM_OUTPUT_PERIODS = 3
_SYSTEM_JITTER_PERIODS = 2.5
# Outside a sound server, input may come in bursts of 10 ms whatever the buffer, as on WASAPI.
_MIN_JITTER_BUFFER_SECONDS = 0.015
# What PortAudio tells Windows that a stream of so many channels is for.
_WINDOWS_LAYOUTS = {4: QUAD, 6: WAV_ORDER[:6], 8: WAV_ORDER}


@dataclass(frozen=True)
class StreamConfig:
    """A choice, resolved to what can be opened now."""

    endpoints: dict[Direction, Endpoint]  # the input first
    sample_rate_hz: int
    block_frames: int = 0  # 0 leaves it to PortAudio
    notices: tuple[str, ...] = ()
    # Not 0 if the input has a stream of its own, and reaches the output's callback through a ring.
    jitter_buffer_seconds: float = 0.0
    min_period_seconds: float = 0.0
    # If the stream is to be opened anew when the default output changes: which that is now.
    default_output_id: int | None = None
    output: Output | None = None
    channel_map: ChannelMap = field(default_factory=lambda: ChannelMap.numbered(2))  # the output's

    @property
    def may_ask_permission(self) -> bool:
        return "input" in self.endpoints and self.endpoints["input"].on_system_mixer

    def recording(self, source_name: str) -> Self:
        """With this source of the sound server as the input."""
        source = replace(self.endpoints["input"], server_name=source_name)
        return replace(self, endpoints={"input": source, "output": self.endpoints["output"]})


def may_be_outdated(choice: DeviceChoice) -> bool:
    """Whether a replug or a new default can have given PortAudio's numbers other meanings."""
    names = choice.input_name + choice.output_name
    return sys.platform != "linux" or bool(CARD_NUMBER.search(names))


def find_config(devices: list[Device], choice: DeviceChoice, purpose: Purpose) -> StreamConfig:
    """A device that was named is never swapped for another."""
    devices = of_host_api(devices, choice.host_api)
    if choice.host_api and not devices:
        raise SpectiltError(
            f"The sound system “{one_line(choice.host_api)}” has no devices now. "
            "Start it and rescan, or choose another."
        )
    chosen, notices = _choose_devices(devices, choice, purpose)
    if purpose == "system":
        choice = replace(choice, input_channels=choice.output_channels)
    rate_hz = _find_rate_hz(chosen, choice)
    if choice.sample_rate_hz not in (0, rate_hz):
        notices.append(
            f"The device refuses {choice.sample_rate_hz} Hz, so it runs at {rate_hz} Hz."
        )

    min_period_seconds = max(device.min_period_seconds for device in chosen)
    least = period_frames(min_period_seconds, rate_hz)
    if 0 < choice.block_frames < least:
        notices.append(f"The sound server needs a longer buffer, so it is {least} frames.")
    period = _choose_period(choice.block_frames, least, chosen[0], purpose, rate_hz)

    endpoints: dict[Direction, Endpoint] = {}
    for device in reversed(chosen):
        endpoint = _endpoint(device, choice)
        if period:
            endpoint = replace(endpoint, latency_seconds=2 * period / rate_hz)
        # Only an output on its own may follow the default: an input could come to hear it.
        if device.server_name and purpose == "output" and (device.hidden or not choice.output_name):
            endpoint = replace(endpoint, server_name="")
        endpoints[device.direction] = endpoint
    jitter_seconds = 0.0
    if len(chosen) == 2 and not _can_share_a_stream(*chosen):
        jitter_seconds = _jitter_buffer_seconds(endpoints["input"], period, least)
    # Blocks of half the server's period fit into it sooner, which saves about 3 ms.
    block_frames = period // 2 if jitter_seconds and period == least else period
    if purpose == "system" and period and period == least:
        block_frames, jitter_seconds = period, _SYSTEM_JITTER_PERIODS * period / rate_hz
        queue_seconds = _SYSTEM_OUTPUT_PERIODS * period / rate_hz
        endpoints["output"] = replace(endpoints["output"], latency_seconds=queue_seconds)
    return StreamConfig(
        endpoints,
        rate_hz,
        block_frames,
        tuple(notices),
        jitter_seconds,
        min_period_seconds,
        output=chosen[0].output,
        channel_map=_channel_map(chosen[0], choice),
    )


def period_frames(seconds: float, rate_hz: int) -> int:
    """The nearest power of two."""
    return 2 ** round(math.log2(seconds * rate_hz)) if seconds else 0


def of_host_api(devices: list[Device], host_api: str) -> list[Device]:
    """A choice made on PulseAudio holds on PipeWire, which gives the devices the same names."""
    same = sound_server.HOST_APIS if host_api in sound_server.HOST_APIS else [host_api]
    return [device for device in devices if not host_api or device.host_api in same]


def accepts(direction: Direction, endpoint: Endpoint, rate_hz: int) -> bool:
    if not units.MIN_RATE_HZ <= rate_hz <= units.MAX_RATE_HZ:
        return False
    # To ask would open the device: macOS would prompt, and a headset switch to its call quality.
    takes_any = endpoint.server_name is not None or endpoint.on_system_mixer
    return takes_any or portaudio.accepts(direction, endpoint, rate_hz)


def _choose_period(wanted: int, least: int, first: Device, purpose: Purpose, rate_hz: int) -> int:
    """In frames. 0 leaves it to PortAudio."""
    if wanted > 0:
        return max(min(wanted, MAX_BLOCK_FRAMES), least)
    default_is_too_short = 2 * least > first.safe_latency_seconds * rate_hz
    return least if purpose in ("duplex", "system") or default_is_too_short else 0


def _jitter_buffer_seconds(source: Endpoint, period: int, least: int) -> float:
    """The devices' own bursts use up to a period. The rest is for a callback that comes late."""
    period_seconds = source.latency_seconds / 2
    if period > least:  # whoever has a longer buffer than the shortest wants no dropouts
        return max(2.5 * period_seconds, _MIN_JITTER_BUFFER_SECONDS)
    if least:  # the most that keeps a live input on PipeWire under 35 ms
        return 4 / 3 * period_seconds
    return max(1.5 * period_seconds, _MIN_JITTER_BUFFER_SECONDS)


def _choose_devices(
    devices: list[Device], choice: DeviceChoice, purpose: Purpose
) -> tuple[list[Device], list[str]]:
    """The output first, and what the user has yet to do."""
    if purpose == "system":
        return _system_devices(devices, _pick(devices, "output", choice.output_name, None))
    if purpose != "duplex":
        return [_pick(devices, purpose, choice.name(purpose), None)], []
    # Both are taken from one host API, so a named side decides it for the other.
    host_api = None
    if choice.input_name and not choice.output_name:
        host_api = _pick(devices, "input", choice.input_name, None).host_api
    output = _pick(devices, "output", choice.output_name, host_api)
    source = _pick(devices, "input", choice.input_name, output.host_api)
    if source.server_name == f"{output.server_name}.monitor":
        raise SpectiltError(
            f"The input “{one_line(source.name)}” hears the output, so it would howl. "
            "Choose another input, or the source System."
        )
    return [output, source], []


def _channel_map(device: Device, choice: DeviceChoice) -> ChannelMap:
    # A device may offer 64 channels; only those in use are opened.
    wanted = max(choice.channels(device.direction), 0) or 2
    channels = min(wanted, device.max_channels, units.MAX_LIVE_CHANNELS)
    if device.host_api.startswith(("Windows", "MME")) and device.max_channels in _WINDOWS_LAYOUTS:
        own = _WINDOWS_LAYOUTS[device.max_channels]
        return ChannelMap(own if channels > 2 else own[:channels], own)
    numbered = ChannelMap.numbered(channels, device.max_channels)
    return ChannelMap.on_server(channels, device.positions) or numbered


def _endpoint(device: Device, choice: DeviceChoice) -> Endpoint:
    channels = len(_channel_map(device, choice).stream)
    latency_seconds = device.safe_latency_seconds
    return Endpoint(
        device.index, channels, latency_seconds, device.server_name, device.on_system_mixer
    )


def _find_rate_hz(chosen: list[Device], choice: DeviceChoice) -> int:
    def works(device: Device, rate_hz: int) -> bool:
        return accepts(device.direction, _endpoint(device, choice), rate_hz)

    own_hz = [device.own_rate_hz for device in chosen]
    for rate_hz in dict.fromkeys([choice.sample_rate_hz, *own_hz, FALLBACK_RATE_HZ, 44100]):
        if all(works(device, rate_hz) for device in chosen):
            return rate_hz
    named = " and ".join(f"“{one_line(device.name)}”" for device in chosen)
    raise SpectiltError(
        f"No sample rate works with both {named}. Choose another input or output."
        if all(works(device, device.own_rate_hz) for device in chosen)
        else f"The audio device would not open: {named}. Check that it is connected, that "
        "its server runs and that no other program holds it; then rescan."
    )


def _can_share_a_stream(output: Device, source: Device) -> bool:
    """One duplex stream is quickest, but only one device has one clock.

    On ALSA's plug-ins PortAudio also starts such a stream with an empty output buffer, so that
    the least jitter leaves gaps, which it does not even report.
    """
    if output.host_api == "ALSA" or output.server_name is not None:
        return output.index == source.index and bool(CARD_NUMBER.search(output.name))
    return output.index == source.index or "JACK" in output.host_api


def _system_devices(devices: list[Device], output: Device) -> tuple[list[Device], list[str]]:
    """The output, an input that hears the other programs, and what is left for the user to do."""
    if sys.platform == "linux":
        if not output.server_name:
            raise SpectiltError(
                "The System source needs PulseAudio or PipeWire, and its ALSA plug-in. "
                "Choose one of its outputs under Devices."
            )
        # The virtual sink names its monitor once it is there.
        return [output, replace(output, direction="input", server_name="")], []
    cables = [d for d in of_host_api(devices, output.host_api) if _VIRTUAL_CABLE.search(d.name)]
    source = next((cable for cable in cables if cable.direction == "input"), None)
    if output.host_api in ("MME", "Windows DirectSound"):  # these follow the default output
        raise SpectiltError("The System source needs WASAPI. Choose it under Devices.")
    if source is None:
        product = "VB-CABLE" if sys.platform == "win32" else "BlackHole"
        raise SpectiltError(f"The System source needs a virtual cable. Install {product}.")
    if output in cables:
        raise SpectiltError(
            f"On “{one_line(output.name)}” Spectilt would hear itself. "
            "Choose the speakers by name under Devices."
        )
    ends = [cable for cable in cables if cable.direction == "output"]
    if not ends or any(end.is_default for end in ends):
        return [output, source], []
    advice = f"Make “{one_line(ends[0].name)}” the output in the system's sound settings."
    return [output, source], [advice]


def _pick(devices: list[Device], direction: Direction, name: str, host_api: str | None) -> Device:
    candidates = [device for device in devices if device.direction == direction]
    if name:
        candidates = _named(candidates, name)
        if not candidates:
            raise SpectiltError(
                f"The {direction} device “{one_line(name)}” is not there. "
                "Plug it in and rescan, or choose another."
            )
    if not candidates:
        raise SpectiltError(f"There is no audio {direction} device. Connect one, then rescan.")
    host_api = host_api or candidates[0].host_api
    paired = [device for device in candidates if device.host_api == host_api]
    if not paired:
        raise SpectiltError(
            f"The {direction} “{one_line(candidates[0].name)}” is on {candidates[0].host_api} and "
            f"cannot be paired with a device on {host_api}. Choose both from one host API."
        )
    return next((device for device in paired if device.is_default), paired[0])


def _named(devices: list[Device], name: str) -> list[Device]:
    exact = [device for device in devices if name in (device.name, device.server_name)]
    bare = CARD_NUMBER.sub("", name)
    renumbered = [device for device in devices if CARD_NUMBER.sub("", device.name) == bare]
    return exact or (renumbered if len(renumbered) == 1 else [])
