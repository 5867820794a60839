"""The plug-in's build, and its share of a core beside pedalboard's own filters, all in pedalboard.

Run it as ``python -m benchmarks.plugin [BUNDLE]``. Without a bundle it builds one.
"""

import sys
import tempfile
import time
from pathlib import Path

import pedalboard

from spectilt.app.plugin import bundle
from spectilt.app.plugin.preset import vstpreset_of
from support.cli import spectilt
from support.plugin import in_pedalboard, plugin_settings, white

RATE_HZ, SECONDS, ROUNDS = 48000, 20, 7
BLOCK_FRAMES = 64, 512
OCTAVES_HZ = [31.25 * 2**octave for octave in range(10)]
CASES = {
    "a slope": {},
    "a slope and ten bells": {"bells": [(hz, 3, 1) for hz in OCTAVES_HZ]},
    "a slope with the LFO": {"lfo_depth_db_per_octave": 2.0},
    "a slope with auto gain": {"auto_gain": True},
}


def effects(path, folder):
    for name, changes in CASES.items():
        preset = folder / "case.vstpreset"
        preset.write_bytes(vstpreset_of(plugin_settings(slope_db_per_octave=-3.0, **changes)))
        effect = in_pedalboard(path)
        effect.load_preset(str(preset))
        yield f"Spectilt, {name}", effect
    shelves = [pedalboard.HighShelfFilter(hz, -3) for hz in OCTAVES_HZ]
    yield "pedalboard, a shelf in each octave", pedalboard.Pedalboard(shelves)
    yield "pedalboard, one bell", pedalboard.PeakFilter(1000, 3)
    yield "pedalboard, a gain: the host's own cost", pedalboard.Gain(-3)


def percent_of_core(effect, samples, block_frames):
    """Without a reset, for which pedalboard loads a plug-in again."""
    start = time.thread_time()
    effect(samples, RATE_HZ, buffer_size=block_frames, reset=False)
    return 100 * (time.thread_time() - start) / SECONDS


def main(folder):
    path = Path(sys.argv[1]) if sys.argv[1:] else folder / bundle.NAME
    if not sys.argv[1:]:
        start = time.perf_counter()
        spectilt("plugin", "install", "--folder", folder)
        print(f"Installing took {time.perf_counter() - start:.0f} s.")
    print(f"The library has {(path / bundle.library_path()).stat().st_size / 1000:.0f} kB.")
    samples, cases = white(SECONDS * RATE_HZ).T.astype("f4", order="C"), dict(effects(path, folder))
    for block_frames in BLOCK_FRAMES:
        print(f"\n% of a core over {ROUNDS} rounds: stereo, 48 kHz, blocks of {block_frames}")
        rounds = [
            [percent_of_core(effect, samples, block_frames) for effect in cases.values()]
            for _ in range(ROUNDS + 1)
        ]
        for name, *percents in zip(cases, *rounds[1:], strict=True):
            print(f"{name:42} {min(percents):.3f} to {max(percents):.3f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
