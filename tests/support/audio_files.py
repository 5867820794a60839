"""Making and inspecting audio files with tools other than Spectilt."""

import json
import subprocess

import numpy as np
import soundfile
from scipy.signal import resample_poly, sosfilt

from spectilt.app.files.reader import AudioReader
from spectilt.dsp import design


def noise(frames=20001, channels=2, level=0.03, seed=0):
    return level * np.random.default_rng(seed).standard_normal((frames, channels))


def tones(channels, frames=9600, rate=48000):
    """400 Hz in the first channel, and 200 Hz more in each that follows."""
    return 0.2 * np.sin(
        2 * np.pi * np.outer(np.arange(frames) / rate, 400 + 200 * np.arange(channels))
    )


def save(path, samples, rate=48000, subtype="PCM_24", **options):
    """Write a file with libsndfile, and return the samples as it stored them."""
    soundfile.write(path, samples, rate, subtype, **options)
    return load(path)


def load(path):
    with path.open("rb") as file:
        return soundfile.read(file, always_2d=True)[0]


def read_all(path, block_frames=4099):
    """Through Spectilt's reader: the samples, and the reader after them."""
    with AudioReader(path) as reader:
        blocks = [reader.read(block_frames)]
        while len(blocks[-1]):
            blocks.append(reader.read(block_frames))
    return np.concatenate(blocks), reader


def assert_seeks_exactly(path, whole, tolerance=1e-4):
    with AudioReader(path) as reader:
        for frame in 10**9, len(whole) * 5 // 7, 777, len(whole) - 100, len(whole) // 3, 0:
            reader.seek(frame)
            np.testing.assert_allclose(reader.read(3000), whole[frame:][:3000], atol=tolerance)


def true_peak_db(samples):
    return 20 * np.log10(np.abs(resample_poly(samples, 8, 1, window=("kaiser", 8.0))).max())


def tilted(samples, slope, rate=48000, **options):
    return sosfilt(design(slope, rate, **options).sos, samples, axis=0)


def ffmpeg(*arguments, stdin=b""):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, arguments)]
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout


def decoded_by_ffmpeg(path, channels=2):
    return np.frombuffer(ffmpeg("-i", path, "-f", "f64le", "-"), "<f8").reshape(-1, channels)


def probe(path):
    """ffprobe's streams, and all the tags that it finds under lower-case keys."""
    command = ["ffprobe", "-v", "error", "-of", "json", "-show_streams", "-show_format", path]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    tags = found["streams"][0].get("tags", {}) | found["format"].get("tags", {})
    return found["streams"], {key.lower(): value for key, value in tags.items()}


def lufs_by_ffmpeg(path):
    """The integrated loudness. Its summary has one decimal, and the last frame's tag has three."""
    graph = "ebur128=metadata=1,ametadata=print:key=lavfi.r128.I:file=-"
    return float(ffmpeg("-i", path, "-af", graph, "-f", "null", "-").rpartition(b"=")[2])
