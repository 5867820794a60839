"""The delay of a live input and of the System source through a real sound server, over many starts.

Run it as ``python -m benchmarks.latency``. It needs Linux, with PulseAudio and PipeWire.
"""

import argparse
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import soundfile

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.hardware.sound_server import MIX_SINK, VIRTUAL_SINK
from support.engine import engine_on
from support.servers import PipeWire, Pulse

RATE_HZ = 48000
# Clicks come less often than the longest delay, so an echo belongs to the click before it.
CLICK_FRAMES = RATE_HZ // 4


def delay_ms(heard):
    """The median from a click to its first echo, which is half as high. NaN without one."""
    sent, echoes = (np.flatnonzero(abs(heard - peak) < 0.05) for peak in (0.5, 0.25))
    delays = [echo - sent[sent < echo].max() for echo in echoes if (sent < echo).any()]
    return 1000 * np.median(delays) / RATE_HZ if delays else np.nan


def measure_input(server, block_frames, starts, clicks, seconds):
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
                status = engine.run(seconds)
                engine.stop()
                engine.wait()
                heard_ms = delay_ms(tape.samples[first:, 0])
                yield heard_ms, 1000 * status.latency_seconds, status.dropouts


def click_times(server, source, seconds):
    """When each click was on a monitor, by this computer's clock.

    Blocks reach a recorder late but never early, so the least late ones tell the time.
    """
    command = ["parec", f"--device={source}", "--format=float32le", "--raw", "--latency-msec=50"]
    command += [f"--rate={RATE_HZ}", "--channels=2"]
    data, ends, arrivals, end = b"", [], [], time.monotonic() + seconds
    with subprocess.Popen(command, env=server.env, stdout=subprocess.PIPE) as parec:
        while time.monotonic() < end:
            block = parec.stdout.read1()
            arrivals.append(time.monotonic())
            data += block
            ends.append(len(data) // 8)
        parec.kill()
    ends, left = np.array(ends), np.frombuffer(data[: 8 * ends[-1]], "<f4")[::2]
    lags = arrivals - ends / RATE_HZ
    frames = np.flatnonzero(left > 0.2)
    return np.array([n / RATE_HZ + lags[abs(ends - n) < CLICK_FRAMES].min() for n in frames])


def measure_system(server, block_frames, starts, clicks, seconds):
    """The same for System: from a program's click in the virtual sink to that on the speaker."""
    sources = (
        f"{MIX_SINK if isinstance(server, Pulse) else VIRTUAL_SINK}.monitor",
        "speaker.monitor",
    )
    with (
        server,
        server.playing(clicks, "--latency-msec=100"),
        engine_on(server, DeviceChoice(block_frames=block_frames)) as engine,
        ThreadPoolExecutor() as pool,
    ):
        for _ in range(starts):
            engine.play(source="system")
            engine.run(0.5)
            tapes = [pool.submit(click_times, server, each, seconds) for each in sources]
            status = engine.run(seconds)
            sent, heard = (tape.result() for tape in tapes)
            engine.stop()
            engine.wait()
            delays = [at - sent[sent < at].max() for at in heard if (sent < at).any()]
            heard_ms = 1000 * np.median(delays) if delays else np.nan
            yield heard_ms, 1000 * status.latency_seconds, status.dropouts


MEASURES = {"input": measure_input, "system": measure_system}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--blocks", type=int, nargs="+", default=[0, 512, 1024])
    parser.add_argument("--sources", nargs="+", choices=MEASURES, default=list(MEASURES))
    parser.add_argument("--seconds", type=float, default=1.5, help="of each start")
    arguments = parser.parse_args()
    print("In ms. The target for the automatic buffer is a median of 35, and of 50 for System.")
    print("source  server    buffer  shown  median     quartiles         range  no echo  dropouts")
    with tempfile.TemporaryDirectory() as folder:
        clicks, click = Path(folder, "clicks.wav"), 0.5 * (np.arange(CLICK_FRAMES) == 0)
        count = round(4 * (arguments.seconds + 8) * arguments.starts)
        soundfile.write(clicks, np.tile(click, count), RATE_HZ, "PCM_16")
        for source, server, frames in product(
            arguments.sources, (Pulse, PipeWire), arguments.blocks
        ):
            runs = MEASURES[source](server(), frames, arguments.starts, clicks, arguments.seconds)
            heard, shown, dropouts = np.transpose(list(runs))
            least, low, median, high, most = np.nanpercentile(heard, [0, 25, 50, 75, 100])
            print(
                f"{source:8}{server.__name__:10}{frames or 'auto':>6}{np.median(shown):7.1f}"
                f"{median:8.1f}{low:8.1f}–{high:5.1f}{least:8.1f}–{most:5.1f}"
                f"{np.isnan(heard).sum():9}{dropouts.sum():10.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
