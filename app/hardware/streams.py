"""What a `Driver` has its child process do. That process has at most one set of streams open."""

import functools
import sys
import threading
from collections import deque
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from ..errors import SpectiltError
from . import child_process, default_output, portaudio, routes, sound_server, virtual_sink
from .devices import DeviceChoice, list_devices
from .output import Output
from .portaudio import Direction, Endpoint
from .real_time import real_time_threads
from .shared_memory import SharedAddress, write_byte
from .stream_config import Purpose, StreamConfig, find_config, may_be_outdated

_streams: list[portaudio.Stream] = []
_open = ExitStack()
_using_streams = threading.Lock()
_outputs_reached: deque[Output] = deque(maxlen=1)


def find(choice: DeviceChoice, purpose: Purpose, default_sink: str = "") -> StreamConfig:
    """`default_sink`, if it is there, takes the place of the server's own default."""
    # Before PortAudio looks, so that a change in between is noticed later.
    default_id = default_output.identify()
    if may_be_outdated(choice):
        portaudio.rescan()
    if not default_sink:  # else the virtual sink is our own
        virtual_sink.remove_leftover()
    devices = list_devices()
    follows_default = purpose == "output" and not choice.output_name
    if default_sink and any(device.server_name == default_sink for device in devices):
        choice = replace(choice, output_name=choice.output_name or default_sink)
    config = find_config(devices, choice, purpose)
    return replace(config, default_output_id=default_id) if follows_default else config


def can_play_system(choice: DeviceChoice) -> bool:
    """Whether it is worth another try. It is asked for hours, so it does as little as it can."""
    if sys.platform == "linux":
        is_plug_in = choice.output_name in (*sound_server.PLUG_INS, "default")
        return sound_server.has_speakers("" if is_plug_in else choice.output_name)
    with suppress(SpectiltError):
        return bool(find(choice, "system"))
    return False


def has_output() -> bool:
    return any(device.direction == "output" for device in list_devices())


@functools.cache
def link(compiled_kernels: bytes) -> tuple[int, int]:
    """The addresses of the callbacks that play and that capture."""
    from ...dsp.native.loader import CompiledKernels

    kernels = CompiledKernels(compiled_kernels)
    child_process.at_exit.callback(close)
    return kernels.address("play"), kernels.address("capture")


def start(
    config: StreamConfig,
    compiled_kernels: bytes,
    state: SharedAddress | None,
    input_ring: SharedAddress | None,
    moved: SharedAddress,
) -> float:
    """Capture into `input_ring`, and play by `state`. Returns the devices' latency in seconds.

    If System's output is taken away, it stops and sets the byte `moved`. This process goes on, as
    starting another would take too long.
    """
    play, capture = link(compiled_kernels)
    endpoints = dict(config.endpoints)
    if input_ring:
        _start_one(config, {"input": endpoints.pop("input")}, capture, input_ring)
    if state:
        _start_one(config, endpoints, play, state)
    # Only now, so that the jitter buffer measures the input's timing meanwhile.
    directions = config.endpoints if input_ring else list(config.endpoints)[:1]
    for direction, stream in zip(directions, _streams, strict=True):
        _watch(config, direction, stream, moved)
    return sum(stream.latency_seconds for stream in _streams)


def load() -> float:
    return _streams[-1].load if _streams else 0.0


def output_reached() -> Output | None:
    """Where a sound server plays the stream now, if that is known."""
    return next(iter(_outputs_reached), None)


def pause_output() -> None:
    with _using_streams:
        _streams[-1].pause()


def resume_output() -> None:
    with _using_streams, real_time_threads():
        _streams[-1].resume()


def close() -> None:
    with _using_streams:
        _streams.clear()
        _open.close()
    _outputs_reached.clear()


def _retire(stream: portaudio.Stream, moved: SharedAddress) -> None:
    with _using_streams:
        if stream in _streams:
            stream.retire()
            write_byte(moved, 1)


def _start_one(
    config: StreamConfig,
    endpoints: dict[Direction, Endpoint],
    callback: int,
    user_data: SharedAddress,
) -> None:
    mapping, address = user_data.attach()
    _open.enter_context(mapping)
    direction, endpoint = next(iter(endpoints.items()))
    with real_time_threads():
        with sound_server.routed_to(direction, endpoint.server_name or ""):
            stream = portaudio.Stream(
                endpoints, config.sample_rate_hz, config.block_frames, callback, address
            )
        _streams.append(_open.enter_context(closing(stream)))


def _watch(
    config: StreamConfig, direction: Direction, stream: portaudio.Stream, moved: SharedAddress
) -> None:
    name, source = config.endpoints[direction].server_name, config.endpoints.get("input")
    input_name = source.server_name if source else None
    plays = direction == "output"
    if name and plays and (input_name or "").startswith(sound_server.VIRTUAL_SINK):
        # System also stops for another port, and opens anew with that port's correction.
        retire = functools.partial(_retire, stream, moved)
        _open.enter_context(
            routes.stopping_if_moved("output", name, input_name, config.output, retire)
        )
        return
    if name:
        _open.enter_context(routes.stopping_if_moved(direction, name, input_name))
    if name is not None and plays:
        _open.enter_context(routes.reporting_output(_outputs_reached.append))
