"""What a `Driver` has its child process do. That process has at most one set of streams open."""

import functools
from contextlib import ExitStack, closing
from dataclasses import replace

from . import child_process, default_output, portaudio, routes, sound_server, virtual_sink
from .devices import DeviceChoice, list_devices
from .portaudio import Direction, Endpoint
from .real_time import real_time_threads
from .shared_memory import SharedAddress
from .stream_config import Purpose, StreamConfig, find_config, may_be_outdated

_streams: list[portaudio.Stream] = []
_open = ExitStack()


def find(choice: DeviceChoice, purpose: Purpose) -> StreamConfig:
    # Before PortAudio looks, so that a change in between is noticed later.
    default_id = default_output.identify()
    if may_be_outdated(choice):
        portaudio.rescan()
    virtual_sink.remove_leftover()
    config = find_config(list_devices(), choice, purpose)
    follows_default = purpose == "output" and not choice.output_name
    return replace(config, default_output_id=default_id) if follows_default else config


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
) -> float:
    """Capture into `input_ring`, and play by `state`. Returns the devices' latency in seconds."""
    play, capture = link(compiled_kernels)
    endpoints = dict(config.endpoints)
    if input_ring:
        _start_one(config, {"input": endpoints.pop("input")}, capture, input_ring)
    if state:
        _start_one(config, endpoints, play, state)
    return sum(stream.latency_seconds for stream in _streams)


def load() -> float:
    return _streams[-1].load if _streams else 0.0


def close() -> None:
    _streams.clear()
    _open.close()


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
        if endpoint.server_name:
            source = config.endpoints.get("input")
            input_name = source.server_name if source else None
            _open.enter_context(routes.exit_if_moved(direction, endpoint.server_name, input_name))
