"""The one module that touches sounddevice, and the only user of its private names.

Any of these calls may never return, so they are made only in a `ChildProcess`.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..errors import SpectiltError, one_line

Direction = Literal["input", "output"]


@dataclass(frozen=True)
class Endpoint:
    """The input or the output of a stream."""

    device_index: int
    channels: int
    latency_seconds: float  # what is asked for
    # On PulseAudio or PipeWire: the sink or source, or "" for whichever is the default.
    server_name: str | None = None
    on_system_mixer: bool = False  # as in `Device`


def _sounddevice() -> Any:
    """Importing it starts PortAudio, which looks for devices."""
    try:
        import sounddevice
    except OSError as error:
        remedy = (
            "Install it: sudo apt install libportaudio2 (or your system's portaudio package)."
            if sys.platform == "linux"
            else "Reinstall it: pip install --force-reinstall sounddevice."
        )
        raise SpectiltError(f"PortAudio is missing, so there is no live sound. {remedy}") from error
    except Exception as error:  # its own error class cannot be named when its import fails
        raise SpectiltError(
            f"The sound system did not start ({one_line(error)}). Check that it runs, then rescan."
        ) from error
    return sounddevice


def query() -> tuple[list[dict[str, Any]], list[dict[str, Any]], int]:
    """PortAudio's devices, its host APIs and the index of the default one."""
    sd = _sounddevice()
    host_apis = list(sd.query_hostapis())
    return list(sd.query_devices()), host_apis, sd.default.hostapi if host_apis else 0


def rescan() -> None:
    """Have the next call start PortAudio again. No stream may be open."""
    if sd := sys.modules.pop("sounddevice", None):
        sd._terminate()


def accepts(direction: Direction, endpoint: Endpoint, sample_rate_hz: float) -> bool:
    sd = _sounddevice()
    check = sd.check_input_settings if direction == "input" else sd.check_output_settings
    try:
        settings = _host_settings(sd, endpoint)
        check(endpoint.device_index, endpoint.channels, "float32", settings, sample_rate_hz)
    except sd.PortAudioError:
        return False
    return True


def _host_settings(sd: Any, endpoint: Endpoint) -> Any:
    """Unless told to convert, WASAPI refuses stereo on a device that mixes more channels."""
    host_api = sd.query_hostapis(sd.query_devices(endpoint.device_index)["hostapi"])
    return sd.WasapiSettings(auto_convert=True) if "WASAPI" in host_api["name"] else None


class Stream:
    """A running float32 stream whose callback is machine code. The input comes first."""

    def __init__(
        self,
        endpoints: dict[Direction, Endpoint],
        sample_rate_hz: float,
        block_frames: int,
        callback: int,
        user_data: int,
    ) -> None:
        def each(value: Callable[[Endpoint], Any]) -> Any:
            values = tuple(map(value, endpoints.values()))
            return values if len(values) == 2 else values[0]

        sd, self._is_retired = _sounddevice(), False
        try:
            self._stream = sd._StreamBase(
                "duplex" if len(endpoints) == 2 else next(iter(endpoints)),
                samplerate=sample_rate_hz,
                blocksize=block_frames,
                device=each(lambda endpoint: endpoint.device_index),
                channels=each(lambda endpoint: endpoint.channels),
                dtype="float32",
                latency=each(lambda endpoint: endpoint.latency_seconds),
                extra_settings=each(lambda endpoint: _host_settings(sd, endpoint)),
                callback=callback,
                userdata=sd._ffi.cast("void*", user_data),
            )
            self._stream.start()
        except sd.PortAudioError as error:
            raise SpectiltError(
                f"The audio device would not open ({one_line(error)}). "
                "Close other programs that use it, or choose another device or buffer size."
            ) from error
        reported = self._stream.latency if len(endpoints) == 2 else [self._stream.latency]
        # For JACK ports that declare no latency, PortAudio takes a period from an unsigned zero.
        wrap_seconds = 2**32 / sample_rate_hz
        self.latency_seconds = sum(min(each, abs(wrap_seconds - each)) for each in reported)

    @property
    def load(self) -> float:
        """The share of each period that the callback takes."""
        return float(self._stream.cpu_load)

    def pause(self) -> None:
        self._stream.abort()

    def resume(self) -> None:
        if not self._is_retired:
            self._stream.start()

    def retire(self) -> None:
        """Pause it for good."""
        self._is_retired = True
        self.pause()

    def close(self) -> None:
        self._stream.close()
