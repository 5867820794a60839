"""The delay of a live input through a real sound server, over many starts.

Run it as ``python -m benchmarks.latency``. It needs Linux, with PulseAudio and PipeWire.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from spectilt.app.hardware.devices import DeviceChoice
from support.engine import engine_on
from support.servers import PipeWire, Pulse

RATE_HZ = 48000
# Clicks come less often than the longest delay, so an echo belongs to the click before it.
CLICK_FRAMES = RATE_HZ // 4
RUN_SECONDS = 1.5


def delay_ms(heard):
    """The median from a click to its first echo, which is half as high. NaN without one."""
    sent, echoes = (np.flatnonzero(abs(heard - peak) < 0.05) for peak in (0.5, 0.25))
    delays = [echo - sent[sent < echo].max() for echo in echoes if (sent < echo).any()]
    return 1000 * np.median(delays) / RATE_HZ if delays else np.nan


def measure(server, block_frames, starts, clicks):
    """For each start, the delay that was heard, the one that was shown, and the dropouts."""
    choice = DeviceChoice(input_name="ear", block_frames=block_frames)
    with server:
        server.pactl(
            "load-module", "module-remap-source", "master=speaker.monitor", "source_name=ear"
        )
        with server.playing(clicks), server.record() as tape, engine_on(server, choice) as engine:
            for _ in range(starts):
                first = len(tape.samples)
                engine.play(source="input", gain_db=-6)
                status = engine.run(RUN_SECONDS)
                engine.stop()
                engine.wait()
                heard_ms = delay_ms(tape.samples[first:, 0])
                yield heard_ms, 1000 * status.latency_seconds, status.dropouts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--blocks", type=int, nargs="+", default=[0, 512, 1024])
    arguments = parser.parse_args()
    print("In ms. The target for the automatic buffer is a median of 35.")
    print("server    buffer  shown  median     quartiles         range  no echo  dropouts")
    with tempfile.TemporaryDirectory() as folder:
        clicks, click = Path(folder, "clicks.wav"), 0.5 * (np.arange(CLICK_FRAMES) == 0)
        soundfile.write(clicks, np.tile(click, 40 * arguments.starts), RATE_HZ, "PCM_16")
        for server in Pulse, PipeWire:
            for frames in arguments.blocks:
                runs = list(measure(server(), frames, arguments.starts, clicks))
                heard, shown, dropouts = np.transpose(runs)
                least, low, median, high, most = np.nanpercentile(heard, [0, 25, 50, 75, 100])
                print(
                    f"{server.__name__:10}{frames or 'auto':>6}{np.median(shown):7.1f}{median:8.1f}"
                    f"{low:8.1f}–{high:5.1f}{least:8.1f}–{most:5.1f}"
                    f"{np.isnan(heard).sum():9}{dropouts.sum():10.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
