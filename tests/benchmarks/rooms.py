"""How close ``spectilt correct`` takes rooms to -1 dB/octave, where measured and at other seats.

    python -m benchmarks.rooms [FOLDER] [OPTION...]

FOLDER holds impulse responses, or REW, FRD or CSV text; names with "target" or "curve" in them
are skipped. In FOLDER/positions, left-1.wav, left-2.wav and so on are one speaker at several
places. Simulated rooms follow, none of which the rules were tuned on. OPTIONs go to ``correct``.

The distance is the standard deviation in dB from 60 Hz to 12 kHz, with the power smoothed over
1/6 octave. It is worked out here, from the biquads that the preset plays. Speakers that do not
play from 100 Hz to 10 kHz are left out of the mean. Fails if a correction passes its limits, or
if one from a single seat adds over 0.05 dB above 300 Hz in rooms that were on target.
"""

import contextlib
import io
import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.other_programs import read_measurements
from spectilt.dsp import design
from spectilt.ui.cli.main import main as spectilt
from support import simulated_seats
from support.simulated_rooms import peaking

GRID_HZ = 20 * 2 ** (np.arange(240) / 24)
JUDGED_HZ = GRID_HZ[(GRID_HZ >= 60) & (GRID_HZ <= 12000)]
BINS_HZ = np.arange(10, 22000, 0.5)
FULL_RANGE_HZ = 100, 10000
SEEDS = range(120, 134)
MOST_ADDED_DB = 0.05
CURVE_KEYS = "slope_db_per_octave", "band_hz", "pivot_hz", "bends", "bells"


def smoothed_db(levels_db):
    power = 10 ** (levels_db / 10)
    edges = np.searchsorted(BINS_HZ, JUDGED_HZ[:, None] * [2 ** (-1 / 12), 2 ** (1 / 12)])
    return 10 * np.log10([power[low:high].mean() for low, high in edges])


def distance_db(levels_db, above_hz=0):
    return np.nanstd((smoothed_db(levels_db) + np.log2(JUDGED_HZ))[above_hz < JUDGED_HZ])


def mismatch_db(left_db, right_db):
    return np.nanstd((smoothed_db(left_db) - smoothed_db(right_db))[JUDGED_HZ > 500])


def levels_db(path):
    measurement = read_measurements(path)[0]
    if measurement.room is None:
        return measurement.response.at(BINS_HZ)
    impulse, rate_hz = measurement.room.impulse, measurement.room.sample_rate_hz
    bins_db = 20 * np.log10(np.abs(np.fft.rfft(impulse, 1 << 19)))
    return np.interp(BINS_HZ, np.fft.rfftfreq(1 << 19, 1 / rate_hz), bins_db)


def biquads_db(sos):
    return 20 * np.log10(np.abs(signal.sosfreqz(sos, BINS_HZ, fs=48000)[1]))


class Command:
    def __init__(self, folder, options):
        self._folder, self._options = folder, options

    def correct(self, *paths):
        """The report, and the filter's gain from its mean where the speaker's level is set."""
        words = "correct", *paths, self._folder / "room.json", "--json", "--force", *self._options
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if spectilt([str(word) for word in words]):
                sys.exit(f"{paths[0]} could not be corrected.")
        report = json.loads(output.getvalue())
        gain_db = biquads_db(design(**{key: report[key] for key in CURVE_KEYS}).sos)
        gain_db -= np.interp(np.geomspace(*report["level_hz"], 200), BINS_HZ, gain_db).mean()
        if not self._options and not -12 <= gain_db.min() <= gain_db.max() <= 6:
            sys.exit(f"The correction of {paths[0]} passes 6 dB of boost or 12 dB of cut.")
        return report, gain_db

    def gain_db(self, *seats_db):
        """For levels at `BINS_HZ`, handed over as text at 96 points an octave."""
        edges = np.unique(np.searchsorted(BINS_HZ, 15 * 2 ** (np.arange(960) / 96)))
        hz = (BINS_HZ[edges[:-1]] + BINS_HZ[edges[1:] - 1]) / 2
        paths = [self._folder / f"seat-{n}.frd" for n in range(len(seats_db))]
        for path, seat_db in zip(paths, seats_db, strict=True):
            power = np.add.reduceat(10 ** (seat_db / 10), edges)[:-1] / np.diff(edges)
            np.savetxt(path, np.c_[hz, 75 + 10 * np.log10(power)], "%.3f")
        return self.correct(*paths)[1]


def row(name, pairs):
    before_db, after_db = np.mean(np.reshape(pairs, (-1, 2)), axis=0)
    print(
        f"| {name} | {before_db:.2f} | {after_db:.2f} | {after_db - before_db:+.3f} |", flush=True
    )
    return after_db - before_db


def scores(seats_db, gain_db, above_hz=0):
    return [[distance_db(seat_db + db, above_hz) for db in (0, gain_db)] for seat_db in seats_db]


def matches(left_db, right_db, left_gain_db, right_gain_db):
    after_db = mismatch_db(left_db + left_gain_db, right_db + right_gain_db)
    return mismatch_db(left_db, right_db), after_db


def where_measured(folder, command):
    counted, found = [], {}
    for path in sorted(folder.iterdir()):
        if path.is_dir() or any(word in path.stem.lower() for word in ("target", "curve")):
            continue
        try:
            before_db = levels_db(path)
        except SpectiltError:
            continue
        report, gain_db = command.correct(path)
        low_hz, high_hz = report["speaker_hz"]
        if low_hz <= FULL_RANGE_HZ[0] and high_hz >= FULL_RANGE_HZ[1]:
            found[path.stem] = before_db, gain_db
            counted += scores([before_db], gain_db)
            row(path.stem, counted[-1])
        else:
            own = report["before_db_rms"], report["after_db_rms"]
            row(f"{path.stem}, from {low_hz:g} to {high_hz:g} Hz", own)
    if counted:
        row(f"Mean of {len(counted)}, where measured", counted)
    for name, (left_db, left_gain_db) in found.items():
        if "left" in name and (right := found.get(name.replace("left", "right"))):
            pair = matches(left_db, right[0], left_gain_db, right[1])
            row(f"{name} against right, above 500 Hz", pair)


def positions(folder, command):
    speakers, own, others = {}, [], []
    for path in sorted(folder.iterdir()):
        place = levels_db(path), command.correct(path)[1]
        speakers.setdefault(path.stem.rpartition("-")[0], []).append(place)
    for places in speakers.values():
        for n, (seat_db, gain_db) in enumerate(places):
            own += scores([seat_db], gain_db)
            others += [np.mean(scores([p[0] for p in places[:n] + places[n + 1 :]], gain_db), 0)]
    row("Positions, where measured", own)
    row("Positions, at the others", others)
    if {"left", "right"} <= speakers.keys():
        pairs = list(zip(speakers["left"], speakers["right"], strict=False))
        for name, cases in (
            ("where measured", zip(pairs, pairs, strict=True)),
            ("at the others", itertools.permutations(pairs, 2)),
        ):
            found = [matches(at[0][0], at[1][0], by[0][1], by[1][1]) for at, by in cases]
            row(f"Positions, left against right above 500 Hz, {name}", found)


def colour_db(random):
    """A speaker's own: a tilt and three broad humps or hollows."""
    bells = zip(
        np.geomspace(80, 9000, 50)[random.integers(50, size=3)],
        random.uniform(-5, 5, 3),
        random.uniform(0.5, 2, 3),
        strict=True,
    )
    tilt_db = random.uniform(-1, 1) * np.log2(BINS_HZ / 1000)
    return tilt_db + sum(biquads_db(peaking(*bell)) for bell in bells)


def simulated(command):
    added, own_match, other_match, one_seat, three_seats = [], [], [], [], []
    for seed in SEEDS:
        left, right = speakers = [
            [np.interp(BINS_HZ, simulated_seats.HZ, seat_db) for seat_db in seats_db]
            for seats_db in simulated_seats.on_target_seats(seed)
        ]
        gains_db = [command.gain_db(seats_db[0]) for seats_db in speakers]
        added += scores(left[1:], gains_db[0], 300) + scores(right[1:], gains_db[1], 300)
        own, *others = (matches(*pair, *gains_db) for pair in zip(left, right, strict=True))
        own_match.append(own)
        other_match += others
        coloured = left + colour_db(np.random.default_rng([seed, 1]))
        one_seat += scores(coloured[3:], command.gain_db(coloured[0]))
        three_seats += scores(coloured[3:], command.gain_db(*coloured[:3]))
    added_db = row("Simulated, on target: other seats above 300 Hz", added)
    row("Simulated, left against right above 500 Hz, where measured", own_match)
    row("Simulated, left against right above 500 Hz, at other seats", other_match)
    row("Simulated, coloured speaker: other seats, from one seat", one_seat)
    row("Simulated, coloured speaker: other seats, from three seats", three_seats)
    return added_db


def main():
    options = sys.argv[1:]
    folder = Path(options.pop(0)) if options and not options[0].startswith("-") else None
    print("| Distance, dB | Before | Corrected | Change |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        command = Command(Path(scratch), options)
        if folder:
            where_measured(folder, command)
            if (folder / "positions").is_dir():
                positions(folder / "positions", command)
        if simulated(command) > MOST_ADDED_DB and not options:
            sys.exit(f"A correction from one seat adds over {MOST_ADDED_DB} dB at the others.")


if __name__ == "__main__":
    main()
