"""Which devices there are. Like all that asks the sound system, this runs in a `ChildProcess`."""

from collections import Counter
from dataclasses import dataclass, replace

from . import portaudio, sound_server
from .output import CARD_NUMBER, Output
from .portaudio import Direction

# What PipeWire and ALSA's own mixer run at unless told otherwise.
FALLBACK_RATE_HZ = 48000

_MAX_DEFAULT_LATENCY_SECONDS = 0.06
_ALSA_PLUG_INS = *sound_server.PLUG_INS, "default"


@dataclass(frozen=True)
class DeviceChoice:
    """What the user asked for, by name. An empty name or a zero means the default."""

    host_api: str = ""
    input_name: str = ""
    output_name: str = ""
    input_channels: int = 0
    output_channels: int = 0
    sample_rate_hz: int = 0
    block_frames: int = 0

    def name(self, direction: Direction) -> str:
        return self.input_name if direction == "input" else self.output_name

    def channels(self, direction: Direction) -> int:
        return self.input_channels if direction == "input" else self.output_channels


@dataclass(frozen=True)
class Device:
    """An input or an output. What is both is listed twice."""

    name: str
    host_api: str
    direction: Direction
    max_channels: int
    # The rate at which nothing between here and the hardware has to resample.
    own_rate_hz: int
    safe_latency_seconds: float
    is_default: bool  # within its host API
    index: int  # PortAudio's
    server_name: str | None = None  # as in `Endpoint`
    min_period_seconds: float = 0.0  # where it is known
    # An ALSA name for a sound server whose own devices are listed. It can still be chosen.
    hidden: bool = False
    outputs: tuple[Output, ...] = ()  # one for each port, the active one first
    positions: tuple[str, ...] = ()  # as in `ServerDevice`

    @property
    def output(self) -> Output | None:
        return next(iter(self.outputs), None)

    @property
    def on_system_mixer(self) -> bool:
        """Then it takes any rate by resampling, and an input may need the user's permission."""
        return self.host_api in ("Core Audio", "Windows WASAPI")


def list_devices() -> list[Device]:
    """Those of the host API that is used unless another is chosen come first."""
    devices = _portaudio_devices()
    plug_ins = [d for d in devices if d.host_api == "ALSA" and d.name in _ALSA_PLUG_INS]
    host_api, on_server = sound_server.query() if plug_ins else ("", [])
    named = _server_devices(host_api, on_server, plug_ins)
    # A plug-in stands for the server's default. It takes any rate, so PortAudio reports 44.1 kHz;
    # the server would then resample, and PulseAudio's resampler takes 8 dB from 20 kHz.
    defaults = {d.direction: d for d in on_server if d.is_default}
    for plug_in in plug_ins:
        default = defaults.get(plug_in.direction)
        devices[devices.index(plug_in)] = replace(
            plug_in,
            own_rate_hz=default.sample_rate_hz if default else FALLBACK_RATE_HZ,
            server_name=default.name if default and named else None,
            min_period_seconds=default.min_period_seconds if default else 0.0,
            hidden=bool(named),
            outputs=default.outputs if default else plug_in.outputs,
            positions=default.positions if default else (),
        )
    # Newer versions of PortAudio list the server's devices too.
    return named + [d for d in devices if not (named and d.host_api in sound_server.HOST_APIS)]


def _portaudio_devices() -> list[Device]:
    found, host_apis, default_api = portaudio.query()
    devices = []
    for each in found:
        host_api = host_apis[each["hostapi"]]
        output = Output(CARD_NUMBER.sub("(hw:", each["name"]), label=each["name"])
        for direction in "input", "output":
            low, high = (each[f"default_{end}_{direction}_latency"] for end in ("low", "high"))
            device = Device(
                name=each["name"],
                host_api=host_api["name"],
                direction=direction,
                max_channels=each[f"max_{direction}_channels"],
                own_rate_hz=round(each["default_samplerate"]),
                safe_latency_seconds=max(low, min(high, _MAX_DEFAULT_LATENCY_SECONDS)),
                is_default=each["index"] == host_api[f"default_{direction}_device"],
                index=each["index"],
                outputs=(output,) if direction == "output" else (),
            )
            devices += [device] if device.max_channels else []
    # The default on Windows is MME, which claims 44.1 kHz for everything and adds 90 ms each way.
    return sorted(
        devices,
        key=lambda d: ("WASAPI" not in d.host_api, d.host_api != host_apis[default_api]["name"]),
    )


def _server_devices(
    host_api: str, on_server: list[sound_server.ServerDevice], plug_ins: list[Device]
) -> list[Device]:
    """Each is opened as the plug-in, which is told the sink or source."""
    ways = {
        d.direction: d
        for name in reversed(sound_server.PLUG_INS)
        for d in plug_ins
        if d.name == name
    }
    uses = Counter((d.direction, d.description) for d in on_server)
    return [
        replace(
            ways[d.direction],
            name=d.description + (f" ({d.name})" if uses[d.direction, d.description] > 1 else ""),
            host_api=host_api,
            max_channels=d.channels,
            own_rate_hz=d.sample_rate_hz,
            is_default=d.is_default,
            server_name=d.name,
            min_period_seconds=d.min_period_seconds,
            outputs=d.outputs,
            positions=d.positions,
        )
        for d in on_server
        if d.direction in ways
    ]
