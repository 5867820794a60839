"""A simulated 2.1 system with a late subwoofer and a reversed right speaker, at three seats.

It owes nothing to Spectilt. Run as a script, it hears the sink "speaker" and plays into the sink
"microphone", from the seat whose number is in the file that it is given.
"""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import signal

from support.room import DRIFT_PPM, RATE_HZ, Room

POSITIONS = "front-left", "front-right", "lfe"
CROSSOVER_HZ = 80.0
# Left, right and subwoofer, at the first seat.
DELAYS_MS = 8.0, 9.37, 26.0
GAINS = 0.2, -0.16, 0.25
_FRAMES = 24000
_S = 1j * np.fft.rfftfreq(_FRAMES, 1 / RATE_HZ)


def butterworth(order, hz, kind):
    numerator, denominator = signal.butter(order, hz, kind, analog=True)
    return np.polyval(numerator, _S) / np.polyval(denominator, _S)


def impulse(speaker, delay_ms, seed, mode_hz=55.0):
    """`speaker` is a response. The room adds a mode, a broad hump, reflections and a tail."""
    random, seconds = np.random.default_rng(seed), np.arange(_FRAMES) / RATE_HZ
    tail = random.standard_normal(_FRAMES) * (seconds > 0.005) * 10 ** (-3 * seconds / 0.3)
    echoes = 0.6 * np.fft.rfft(tail) / np.linalg.norm(tail) * _S / (_S + 400)
    for after_seconds in random.uniform(0.002, 0.02, 4):
        echoes += random.uniform(-0.1, 0.2) * np.exp(-2 * np.pi * _S * after_seconds)
    for hz, gain_db, q in (mode_hz, 7, 5), (400, 4, 0.8):
        speaker = speaker * (
            1 + (10 ** (gain_db / 20) - 1) / (1 + q * (_S / hz + hz / (_S + 1e-9)))
        )
    return np.fft.irfft(speaker * (1 + echoes) * np.exp(-2 * np.pi * _S * delay_ms / 1000))


def main_speaker():
    return butterworth(2, CROSSOVER_HZ, "high") ** 2 * butterworth(2, 19000, "low")


def subwoofer(crossover_hz=CROSSOVER_HZ):
    return butterworth(2, 22, "high") * butterworth(2, crossover_hz, "low") ** 2


def impulses(seat):
    speakers = main_speaker(), main_speaker(), subwoofer()
    return [
        gain * impulse(speaker, delay_ms + (seat - 1) * (0.8 - n), 10 * seat + n, mode_hz)
        for n, (speaker, gain, delay_ms, mode_hz) in enumerate(
            zip(speakers, GAINS, DELAYS_MS, (150, 190, 45), strict=True)
        )
    ]


def room():
    return Room(impulses(1), hum=1e-4, hiss=1e-4, drift_ppm=DRIFT_PPM)


@contextmanager
def running(server):
    """Yields the file that holds the seat's number."""
    seat_file = server.folder / "seat"
    seat_file.write_text("1", encoding="utf-8")
    command = [sys.executable, "-m", __name__, seat_file]
    with subprocess.Popen(command, env=server.env) as process:
        try:
            yield seat_file
            assert process.poll() is None, "the room has ended by itself"
        finally:
            process.terminate()


def main():
    simulated, seats = room(), {str(seat): impulses(seat) for seat in (1, 2, 3)}
    seat = "1"

    def follow_the_microphone():
        nonlocal seat
        if (now := Path(sys.argv[1]).read_text(encoding="utf-8")) in seats.keys() - {seat}:
            seat = now
            simulated.move(seats[seat])

    simulated.serve(POSITIONS, follow_the_microphone)


if __name__ == "__main__":
    main()
