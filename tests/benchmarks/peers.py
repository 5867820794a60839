"""The other tilt filters, each with 20 poles, behind one small interface."""

import ctypes
import os
import subprocess
import time

import numpy as np

RATE_HZ = 48000
ORDER = 20

_FAUST_FLAGS = [["-double"], ["-double", "-vec"], ["-single"], ["-single", "-vec"]]
_FAUST_HOST = """
#include <algorithm>
#include <cmath>
#include <cstdint>
struct dsp { virtual ~dsp() {} };
struct Meta { void declare(const char*, const char*) {} };
struct UI {
    FAUSTFLOAT unused, *alpha = &unused;
    void openVerticalBox(const char*) {}
    void closeBox() {}
    void addHorizontalSlider(const char*, FAUSTFLOAT* zone, double, double, double, double) {
        alpha = zone;
    }
};
#include "tilt.h"
extern "C" void run(int rate, double alpha, int frames, FAUSTFLOAT** in, FAUSTFLOAT** out) {
    mydsp filter;
    UI ui;
    filter.init(rate);
    filter.buildUserInterface(&ui);
    *ui.alpha = alpha;
    filter.compute(frames, in, out);
}
"""


class Faust:
    """``fi.spectral_tilt`` from 20 Hz to 20 kHz, compiled for this processor."""

    def __init__(self, folder, channels, flags=("-double",), *, modulated=False):
        """If `modulated`, alpha is a signal: the first input, before the channels."""
        self.flags, self.dtype = " ".join(flags), "f8" if "-double" in flags else "f4"
        folder = folder / f"faust{channels}{''.join(flags)}{modulated}"
        folder.mkdir()
        alpha = "alpha" if modulated else 'hslider("alpha", 0, -1, 1, 0.01)'
        tilts = f"par(c, {channels}, fi.spectral_tilt({ORDER}, 20, 19980, {alpha}))"
        source = f'import("stdfaust.lib"); process{"(alpha)" * modulated} = {tilts};'
        (folder / "tilt.dsp").write_text(source)
        (folder / "host.cpp").write_text(_FAUST_HOST)
        subprocess.run(["faust", *flags, "tilt.dsp", "-o", "tilt.h"], cwd=folder, check=True)
        # Held to the same instructions as numba, where that is held.
        command = ["g++", "-O3", f"-march={os.environ.get('NUMBA_CPU_NAME', 'native')}"]
        command += ["-ffast-math", "-fPIC", "-c", "host.cpp"]
        command += [f"-DFAUSTFLOAT={'double' if self.dtype == 'f8' else 'float'}"]
        subprocess.run(command, cwd=folder, check=True)
        # Linked without -ffast-math, which would turn denormals off for the whole process.
        subprocess.run(["g++", "-shared", "host.o", "-o", "tilt.so"], cwd=folder, check=True)
        self._run = ctypes.CDLL(str(folder / "tilt.so")).run

    @classmethod
    def every_build(cls, folder, channels, **options):
        return [cls(folder, channels, flags, **options) for flags in _FAUST_FLAGS]

    def prepare(self, samples, alpha=-0.5, rate_hz=RATE_HZ):
        """A call that filters `samples`, laid out beforehand as Faust likes them.

        `alpha` is a number, or for a modulated build one for each frame.
        """
        target = np.ones(samples.T.shape, self.dtype)
        if np.ndim(alpha):
            samples, alpha = np.c_[alpha, samples], 0
        source = np.ascontiguousarray(samples.T, self.dtype)
        rows = [(ctypes.c_void_p * len(a))(*(r.ctypes.data for r in a)) for a in (source, target)]

        def call():
            self._run(rate_hz, ctypes.c_double(alpha), source.shape[1], *rows)
            return target.T

        return call


def atilt(alpha=-0.5):
    """The widest band that the filter's options allow."""
    return f"atilt=freq=20:width=10000:slope={alpha}:order={ORDER}"


def ffmpeg(path, channels, graph, rate_hz=RATE_HZ, output=("-f", "null")):
    """Run a filter graph on one thread over raw doubles; the seconds it took, and its output."""
    command = ["ffmpeg", "-v", "error", "-nostdin", "-filter_threads", "1", "-f", "f64le"]
    command += ["-ar", str(rate_hz), "-ac", str(channels), "-i", path]
    command += ["-af", f"aformat=dblp,{graph}", "-c:a", "pcm_f64le", *output, "-"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - start, np.frombuffer(done.stdout)


def pedalboard_biquads():
    """pedalboard has no tilt; ten of its shelves are the same work."""
    import pedalboard

    corners_hz = np.geomspace(25, 16000, ORDER // 2)
    return pedalboard.Pedalboard([pedalboard.HighShelfFilter(hz, -3, 0.5) for hz in corners_hz])
