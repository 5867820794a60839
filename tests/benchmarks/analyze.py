"""Time and peak memory of ``spectilt analyze`` on a minute and on an hour, beside sox.

    python -m benchmarks.analyze

Fails if the hour takes more memory than the minute, or if sox's pink noise does not read pink.
Then ``--reference`` on five minutes of noise, of periodic noise and of a sweep, which fails above
600 MB, or if a known filter is not found.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.cli import COMMAND

MOST_GROWTH_MB = 10
MOST_REFERENCE_MB = 600


def measured(command):
    """The output, the seconds and the peak memory in MB of one process."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{command} failed")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return output, time.perf_counter() - began, usage.ru_maxrss * bytes_per_unit / 1e6


def main():
    plain()
    with_reference()


def plain():
    print("| 48 kHz mono | Slope, dB/octave | Time | Peak memory | `sox stats` (levels only) |")
    print("| --- | --- | --- | --- | --- |")
    memory_mb = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "pink.wav")
        for name, seconds in ("1 minute", 60), ("1 hour", 3600):
            make = ["sox", "-R", "-r", "48000", "-n", "-b", "16", path]
            subprocess.run([*make, "synth", str(seconds), "pinknoise", "vol", "0.3"], check=True)
            output, took, peak_mb = measured([*COMMAND, "analyze", path, "--json"])
            _, sox_took, sox_mb = measured(["sox", path, "-n", "stats"])
            slope = json.loads(output)["slope_db_per_octave"]
            print(
                f"| {name} | {slope:.3f} | {took:.1f} s | {peak_mb:.0f} MB "
                f"| {sox_took:.1f} s, {sox_mb:.0f} MB |"
            )
            if abs(slope + 3.01) > 0.05:
                sys.exit("Pink noise does not read pink.")
            memory_mb.append(peak_mb)
    if memory_mb[1] > memory_mb[0] + MOST_GROWTH_MB:
        sys.exit("Memory grows with the length of the recording.")


def with_reference():
    print("\n| Five minutes, with `--reference` | Gain at 1 kHz, dB | Time | Peak memory |")
    print("| --- | --- | --- | --- |")
    sounds = {
        "noise": "synth 300 pinknoise vol 0.3",
        "periodic noise": "synth 65536s pinknoise vol 0.3 repeat 219",
        "sweep": "synth 300 sine 20/20000 vol 0.3",
    }
    with tempfile.TemporaryDirectory() as folder:
        played, heard = (str(Path(folder) / name) for name in ("played.wav", "heard.wav"))
        for name, effects in sounds.items():
            make = ["sox", "-R", "-r", "48000", "-n", "-b", "24", played, *effects.split()]
            subprocess.run(make, check=True)
            room = "equalizer 1000 1q -6 pad 1 1 speed 1.00005 rate 48000"
            subprocess.run(["sox", played, heard, *room.split()], check=True)
            command = [*COMMAND, "analyze", heard, "--reference", played, "--json"]
            output, took, peak_mb = measured(command)
            bands = json.loads(output)["bands"]
            gain_db = min(bands, key=lambda band: abs(band["centre_hz"] - 1000))["level_db"]
            print(f"| {name} | {gain_db:.2f} | {took:.1f} s | {peak_mb:.0f} MB |", flush=True)
            if abs(gain_db + 6) > 0.2:
                sys.exit("The cut of 6 dB at 1 kHz was not found.")
            if peak_mb > MOST_REFERENCE_MB:
                sys.exit(f"That is over {MOST_REFERENCE_MB} MB.")


if __name__ == "__main__":
    main()
