"""The plug-in, installed once for all tests, and a small VST3 host for what pedalboard cannot do.

The host is written from the interface's C header, and takes nothing from the plug-in's own source.
"""

import ctypes
import functools
import os
import struct
import sys
import time
from ctypes import CFUNCTYPE, POINTER, byref, c_double, c_int32, c_int64, c_void_p
from uuid import UUID

import numpy as np

from spectilt.app.plugin import bundle
from spectilt.app.plugin.preset import state_of
from spectilt.app.settings import Settings
from support.cli import spectilt

CLASS_ID = "7C1F5A0E93B44D62A8E751D20B6FC3A9"
COMPONENT = "E831FF31F2D54301928EBBEE25697802"
PROCESSOR = "42043F99B7DA453CA569E79D9AAEC33D"
CONTROLLER = "DCD7BBE37742448DA874AACC979C759E"
_BUILD_SECONDS = 600


def installed_bundle(tmp_path_factory):
    """The first worker to ask installs it, as a user would, and the others wait."""
    root = tmp_path_factory.getbasetemp()
    folder = (root.parent if "PYTEST_XDIST_WORKER" in os.environ else root) / "VST3"
    try:
        folder.mkdir()
    except FileExistsError:
        deadline = time.monotonic() + _BUILD_SECONDS
        while not (folder / "ended").exists() and time.monotonic() < deadline:
            time.sleep(0.2)
    else:
        try:
            spectilt("plugin", "install", "--folder", folder)
        finally:
            (folder / "ended").touch()
    assert (folder / bundle.NAME).is_dir()
    return folder / bundle.NAME


def in_pedalboard(path):
    import pedalboard

    # On Windows it wants the library itself.
    library = path / bundle.library_path() if sys.platform == "win32" else path
    return pedalboard.VST3Plugin(str(library))


def _id(text):
    return UUID(text).bytes_le if sys.platform == "win32" else UUID(text).bytes


def _call(this, slot, *arguments, result=c_int32):
    """Python's floats go as doubles, and all else as a word."""
    method = ctypes.cast(this, POINTER(POINTER(c_void_p)))[0][slot]
    kinds = [c_double if isinstance(each, float) else c_void_p for each in arguments]
    return CFUNCTYPE(result, c_void_p, *kinds)(method)(this, *arguments)


class _Object:
    """One of the host's. Each method is a result type, argument types and a function."""

    def __init__(self, *methods):
        self.references = 1
        unknown = [
            (c_int32, [], lambda: -1),
            *((c_int32, [], functools.partial(self._count, step)) for step in (1, -1)),
        ]
        self._methods = [
            CFUNCTYPE(result, c_void_p, *kinds)(lambda _, *given, call=call: call(*given))
            for result, kinds, call in [*unknown, *methods]
        ]
        pointers = [ctypes.cast(each, c_void_p) for each in self._methods]
        self._vtable = (c_void_p * len(pointers))(*pointers)
        self._itself = c_void_p(ctypes.addressof(self._vtable))
        self.address = ctypes.addressof(self._itself)

    def _count(self, step):
        self.references += step
        return self.references


def _stream(data):
    """It moves at most 1000 bytes at a time."""

    def read(buffer, size, moved):
        moved[0] = size = min(size, len(data), 1000)
        ctypes.memmove(buffer, bytes(data[:size]), size)
        del data[:size]
        return 0

    def write(buffer, size, moved):
        moved[0] = min(size, 1000)
        data.extend(ctypes.string_at(buffer, moved[0]))
        return 0

    kinds = [c_void_p, c_int32, POINTER(c_int32)]
    return _Object((c_int32, kinds, read), (c_int32, kinds, write))


def _queue(parameter_id, points):
    def get_point(index, frame, position):
        frame[0], position[0] = points[index]
        return 0

    return _Object(
        (c_int32, [], lambda: parameter_id),
        (c_int32, [], lambda: len(points)),
        (c_int32, [c_int32, POINTER(c_int32), POINTER(c_double)], get_point),
    )


def factory_of(library_file):
    function = ctypes.CDLL(str(library_file)).GetPluginFactory
    function.restype = c_void_p
    return function()


class Host:
    """One instance of the plug-in. Parameters go by their titles."""

    def __init__(self, path, rate_hz=48000, channels=2, state=None, arrangement=None):
        factory, found = factory_of(path / bundle.library_path()), c_void_p()
        assert _call(factory, 6, _id(CLASS_ID), _id(COMPONENT), byref(found)) == 0
        self.component = found.value
        self.processor, self.controller = map(self._query, (PROCESSOR, CONTROLLER))
        assert _call(self.component, 3, None) == 0
        self.restarts = []
        restart = c_int32, [c_int32], lambda flags: self.restarts.append(flags) or 0
        self.handler = _Object(*[(c_int32, [], lambda: 0)] * 3, restart)
        _call(self.controller, 16, self.handler.address)
        self.infos = dict(map(self._info, range(_call(self.controller, 8))))
        assert state is None or self.load(state)
        assert self.start(rate_hz, arrangement or 2**channels - 1)

    def _query(self, interface):
        found = c_void_p()
        assert _call(self.component, 0, _id(interface), byref(found)) == 0
        return found.value

    def _info(self, index):
        info = ctypes.create_string_buffer(792)
        assert _call(self.controller, 9, index, info) == 0
        number, title, _, unit, steps, default, _, flags = struct.unpack("I256s256s256sidii", info)
        fields = {"id": number, "unit": _text(unit), "steps": steps, "flags": flags}
        return _text(title), fields | {"default": default}

    def start(self, rate_hz, arrangement=0b11):
        """Tells whether the plug-in has taken the rate and the speakers."""
        _call(self.processor, 8, 0)
        _call(self.component, 11, 0)
        speakers, setup = byref(c_int64(arrangement)), struct.pack("iiid", 0, 0, 8192, rate_hz)
        if _call(self.processor, 3, speakers, 1, speakers, 1) or _call(self.processor, 7, setup):
            return False
        return _call(self.component, 11, 1) == _call(self.processor, 8, 1) == 0

    def close(self):
        """Returns how many references are left."""
        _call(self.component, 11, 0)
        _call(self.component, 4)
        return [_call(each, 2) for each in (self.controller, self.processor, self.component)][-1]

    @property
    def latency_frames(self):
        return _call(self.processor, 6)

    def save(self):
        stream = _stream(data := bytearray())
        assert _call(self.component, 13, stream.address) == 0
        return bytes(data)

    def load(self, state):
        stream = _stream(bytearray(state))
        return _call(self.component, 12, stream.address) == 0

    def position(self, title, value):
        return _call(self.controller, 13, self.infos[title]["id"], float(value), result=c_double)

    def value(self, title, position):
        return _call(self.controller, 12, self.infos[title]["id"], float(position), result=c_double)

    def shown(self, title, position=None):
        number, text = self.infos[title]["id"], ctypes.create_string_buffer(256)
        if position is None:
            position = _call(self.controller, 14, number, result=c_double)
        assert _call(self.controller, 10, number, float(position), text) == 0
        return _text(text.raw)

    def typed(self, title, text):
        """The value, or None if the text is refused."""
        position, units = c_double(), (text + "\0").encode("utf-16-le")
        refused = _call(self.controller, 11, self.infos[title]["id"], units, byref(position))
        return None if refused else self.value(title, position.value)

    def block(self, samples, points=None):
        """(frames, channels), in place as most hosts do. `points` are frames and positions."""
        rows = np.array(samples.T, order="C")
        buffers = (c_void_p * len(rows))(*(row.ctypes.data for row in rows))
        bus = ctypes.create_string_buffer(
            struct.pack("iQP", len(rows), 0, ctypes.addressof(buffers))
        )
        queues = [_queue(self.infos[title]["id"], each) for title, each in (points or {}).items()]
        changes = points and _Object(
            (c_int32, [], lambda: len(queues)),
            (c_void_p, [c_int32], lambda index: queues[index].address),
        )
        pointers = *[ctypes.addressof(bus)] * 2, changes.address if changes else 0, 0, 0, 0, 0
        data = struct.pack("5i7P", 0, rows.itemsize == 8, len(samples), 1, 1, *pointers)
        assert _call(self.processor, 9, data) == 0
        return rows.T

    def play(self, samples, block_frames=512, automation=None):
        """`automation` has frames and values. Each block also gets the value at its last frame."""
        blocks = []
        for start in range(0, len(samples), block_frames):
            last, points = min(start + block_frames, len(samples)) - 1, {}
            for title, lane in (automation or {}).items():
                frames, values = zip(*lane, strict=True)
                positions = [self.position(title, value) for value in values]
                inside = sorted({*(each for each in frames if start <= each < last), last})
                points[title] = [
                    (each - start, np.interp(each, frames, positions)) for each in inside
                ]
            blocks.append(self.block(samples[start : last + 1], points))
        return np.concatenate(blocks)


def _text(units):
    return units.decode("utf-16-le").partition("\0")[0]


def plugin_settings(**changes):
    """The plug-in's defaults, with changes."""
    return Settings(slope_db_per_octave=0.0, edges="shelf", auto_gain=False).changed(**changes)


def state(**changes):
    return state_of(plugin_settings(**changes))


def white(frames, channels=2, seed=0):
    return 0.02 * np.random.default_rng(seed).normal(size=(frames, channels))
