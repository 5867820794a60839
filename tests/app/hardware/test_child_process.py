import ctypes
import os
import time

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.child_process import ChildProcess, NoAnswerError
from spectilt.app.hardware.shared_memory import SharedMemory


def test_a_child_that_hangs_or_crashes_is_replaced():
    child = ChildProcess()
    first = child.call(os.getpid)
    assert child.call(print, "chatter") is None
    with pytest.raises(RuntimeError, match="ValueError"):
        child.call(int, "x")
    assert child.call(os.getpid) == first != os.getpid()
    with pytest.raises(NoAnswerError):
        child.call(time.sleep, 60, seconds=0.05)
    with pytest.raises(SpectiltError, match="failed"):
        child.call(os._exit, 1)
    assert child.call(time.sleep, 0.3, seconds=0.05, keep_waiting=lambda: True) is None
    patience = iter([True, True, False])
    with pytest.raises(NoAnswerError):
        child.call(time.sleep, 60, seconds=0.05, keep_waiting=lambda: next(patience))
    assert child.call(abs, -2) == 2
    child.end()


@pytest.mark.parametrize("as_on_macos", [False, True])
def test_a_second_mapping_sees_the_same_samples(monkeypatch, as_on_macos):
    if as_on_macos:
        monkeypatch.delattr(os, "memfd_create", raising=False)
    memory = SharedMemory(4000)
    memory.allocate(np.uint8, 3)
    samples, address = memory.allocate(np.float32, 1000)
    mapping, other_address = memory.share(address).attach()
    with mapping:
        (ctypes.c_float * 1000).from_address(other_address)[999] = 0.5
    assert other_address != address and samples[999] == 0.5 and address % 64 == 0
