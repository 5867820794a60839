import random
import time

import pytest

from spectilt.app.live.watchdogs import DropoutWatchdog, LostInputWatchdog, StallWatchdog


def test_a_suspended_process_is_not_a_lost_device(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    watch = StallWatchdog(48000, 256)

    def stalled_after(seconds):
        now[0] += seconds
        return watch.stalled(48000)

    assert not stalled_after(1) and not stalled_after(60)
    assert [stalled_after(0.2) for _ in range(5)] == [False, False, False, True, True]


def test_bursts_and_drift_are_no_gap_but_missing_frames_are(monkeypatch):
    now, chance, watch = [0.0], random.Random(0), LostInputWatchdog(48000)
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def listen(seconds, lost_frames):
        for _ in range(round(seconds * 30)):
            now[0] += chance.uniform(0.01, 0.056)
            watch.check(round(now[0] * 48000 * (1 - 300e-6)) // 4096 * 4096 - lost_frames)

    listen(600, 0)
    assert watch.missing_frames == 0
    listen(3, 9600)
    assert watch.missing_frames == pytest.approx(9600, abs=1000)


def test_neither_one_long_hitch_nor_rare_dropouts_count_as_frequent():
    hitch, rare = DropoutWatchdog(), DropoutWatchdog()
    assert not any(hitch.are_frequent(count, count / 20) for count in range(40))
    assert not any(rare.are_frequent(count, 20 * count) for count in range(40))
