"""How close ``spectilt correct`` takes measured rooms to a target of -1 dB/octave.

    python -m benchmarks.rooms [FOLDER]

FOLDER holds impulse responses, or REW, FRD or CSV text; names with "target" or "curve" in them
are skipped. Without it, twenty rooms are simulated.

The distance is the standard deviation in dB from 60 Hz to 12 kHz, with the power smoothed over
1/6 octave. It is worked out here, from the biquads that the preset plays. Rooms whose speaker
stops above 100 Hz are left out of the mean. Fails if the boost passes 6 dB.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.other_programs import read_measurements
from spectilt.dsp import design
from support.cli import COMMAND
from support.simulated_rooms import RATE_HZ, random_room

GRID_HZ = 20 * 2 ** (np.arange(240) / 24)
JUDGED_HZ = GRID_HZ[(GRID_HZ >= 60) & (GRID_HZ <= 12000)]
BINS_HZ = np.arange(10, 22000, 0.25)
HIGHEST_ROLL_OFF_HZ = 100


def distance_db(levels_db):
    power = 10 ** (levels_db / 10)
    edges = np.searchsorted(BINS_HZ, JUDGED_HZ[:, None] * [2 ** (-1 / 12), 2 ** (1 / 12)])
    smoothed_db = 10 * np.log10([power[low:high].mean() for low, high in edges])
    return np.nanstd(smoothed_db + np.log2(JUDGED_HZ))


def levels_db(measurement):
    if measurement.room is None:
        return measurement.response.at(BINS_HZ)
    impulse, rate_hz = measurement.room.impulse, measurement.room.sample_rate_hz
    bins_db = 20 * np.log10(np.abs(np.fft.rfft(impulse, 1 << 21)))
    return np.interp(BINS_HZ, np.fft.rfftfreq(1 << 21, 1 / rate_hz), bins_db)


def corrected(path, preset, *options):
    """The report, the filter's gain from its mean in the midrange, and the seconds taken."""
    began = time.perf_counter()
    command = [*COMMAND, "correct", str(path), str(preset), "--json", "--force", *options]
    report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    seconds = time.perf_counter() - began
    curve = {key: report[key] for key in ("slope_db_per_octave", "band_hz", "bends", "bells")}
    gain_db = 20 * np.log10(np.abs(signal.sosfreqz(design(**curve).sos, BINS_HZ, fs=48000)[1]))
    midrange_db = np.interp(np.geomspace(200, 4000, 200), BINS_HZ, gain_db).mean()
    return report, gain_db - midrange_db, seconds


def main():
    print("| Room | Before, dB | Tilt only | Corrected | Boost, dB | Roll-off | Filters | Time |")
    print("| --- " * 8 + "|")
    counted, boosts_db = [], [0.0]
    with tempfile.TemporaryDirectory() as scratch:
        folder, preset = Path(sys.argv[1] if sys.argv[1:] else scratch), Path(scratch) / "room.json"
        for seed in range(0 if sys.argv[1:] else 20):
            impulse = random_room(100 + seed)[0]
            soundfile.write(folder / f"simulated-{seed:02}.wav", impulse, RATE_HZ, "FLOAT")
        for path in sorted(folder.iterdir()):
            try:
                before_db = levels_db(read_measurements(path)[0])
            except SpectiltError:
                continue
            if any(word in path.stem.lower() for word in ("target", "curve")):
                continue
            _, tilt_db, _ = corrected(path, preset, "--bends", "0", "--bells", "0")
            report, gain_db, seconds = corrected(path, preset)
            distances_db = [distance_db(before_db + each) for each in (0, tilt_db, gain_db)]
            roll_off_hz = report["roll_off_hz"] or 20
            if roll_off_hz <= HIGHEST_ROLL_OFF_HZ:
                counted.append(distances_db)
            boosts_db.append(gain_db.max())
            print(
                f"| {path.stem} | {' | '.join(f'{db:.2f}' for db in distances_db)} "
                f"| {gain_db.max():.1f} | {roll_off_hz:g} Hz "
                f"| {len(report['bends']) + len(report['bells'])} | {seconds:.1f} s |"
            )
    if not counted:
        sys.exit("The folder holds no measurement of a full-range speaker.")
    means = " | ".join(f"{db:.2f}" for db in np.mean(counted, axis=0))
    print(f"| Mean of {len(counted)} | {means} | | | | |")
    if max(boosts_db) > 6:
        sys.exit("The boost passes 6 dB.")


if __name__ == "__main__":
    main()
