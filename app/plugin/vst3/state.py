"""Saving the parameters in a project, and taking them back whole or not at all."""

from typing import Any

from ....dsp.kernels.memory import address_of, store_release, viewer
from ....dsp.native.compiler import Int32, entry, kernel
from ....dsp.native.layouts import struct
from ..preset import STATE_MARK, STATE_VERSION
from . import api
from .calls import calloc, free, read_stream, restart_component, write_stream
from .instance import NEEDS_VALUES, instance_of
from .layouts import PARAMETER_COUNT, STATE
from .ranges import index_of_id, is_valid, range_of

_MARK, _STATE_BYTES = int.from_bytes(STATE_MARK, "little"), STATE.itemsize
# Each call has its own, as a host may save on one thread while it loads on another.
_TRANSFER = struct(("state", STATE), ("moved", "i4"), ("is_given", "u1", PARAMETER_COUNT))
_TRANSFER_BYTES = _TRANSFER.itemsize
_transfer_at = viewer(_TRANSFER)


@entry
def get_state(this: int, stream: int) -> Int32:
    address = calloc(1, _TRANSFER_BYTES) if stream else 0
    if not address:
        return api.FALSE
    state = _transfer_at(address).state
    state.mark, state.version, state.count = _MARK, STATE_VERSION, PARAMETER_COUNT
    for index in range(PARAMETER_COUNT):
        state.entries[index].id = range_of(index).id
        state.entries[index].value = instance_of(this).values[index]
    is_written = _move_all(stream, address, True)
    free(address)
    return api.OK if is_written else api.FALSE


@entry
def set_state(this: int, stream: int) -> Int32:
    address = calloc(1, _TRANSFER_BYTES) if stream else 0
    if not address:
        return api.FALSE
    instance, transfer = instance_of(this), _transfer_at(address)
    is_whole = _move_all(stream, address, False) and _is_whole(transfer)
    if is_whole:
        for index in range(PARAMETER_COUNT):
            saved = transfer.state.entries[index]
            instance.values[index_of_id(saved.id)] = saved.value
        store_release(address_of(instance) + NEEDS_VALUES, 1)
        if instance.handler:  # or the host would go on showing the old values
            restart_component(instance.handler, (api.PARAMETER_VALUES_CHANGED,))
    free(address)
    return api.OK if is_whole else api.FALSE


@kernel
def _move_all(stream: int, address: int, writes: bool) -> bool:
    """Tells whether the whole state was written, or read. A stream may take it in pieces."""
    transfer, done = _transfer_at(address), 0
    while done < _STATE_BYTES:
        transfer.moved = 0
        piece = address + done, _STATE_BYTES - done, address + _STATE_BYTES
        status = write_stream(stream, piece) if writes else read_stream(stream, piece)
        if status != api.OK or transfer.moved <= 0:
            return False
        done += transfer.moved
    return True


@kernel
def _is_whole(transfer: Any) -> bool:
    """Whether it is of this version, and gives each parameter one value within its limits."""
    state = transfer.state
    if (state.mark != _MARK) | (state.version != STATE_VERSION) | (state.count != PARAMETER_COUNT):
        return False
    for row in range(PARAMETER_COUNT):
        index = index_of_id(state.entries[row].id)
        if index < 0 or transfer.is_given[index] or not is_valid(index, state.entries[row].value):
            return False
        transfer.is_given[index] = 1
    return True
