"""The factory, which names the plug-in and makes instances, and the methods that all share."""

from importlib.metadata import version

import numpy as np

from ....dsp.kernels.memory import address_of, words_at
from ....dsp.native.compiler import Int32, entry
from ..preset import CLASS_ID
from . import api
from .calls import add_atomically, copy_bytes, is_id
from .instance import REFERENCES, create, hand_out, instance_of, keep_handler, let_go

_NAME = "Spectilt"
_CLASS_WORDS = api.id_words(CLASS_ID)
_FACTORY_INFO = np.array([(_NAME, "", "", 0)], api.FACTORY_INFO).view(np.uint8)
_CLASS = np.array(_CLASS_WORDS).view(np.uint32), api.MANY_INSTANCES, "Audio Module Class", _NAME
_CLASS_INFO = np.array([_CLASS], api.CLASS_INFO).view(np.uint8)
_CLASS_INFO_2 = np.array(
    [(*_CLASS, 0, "Fx|EQ", _NAME, version("spectilt"), "VST 3.7.0")], api.CLASS_INFO_2
).view(np.uint8)


@entry
def query_factory(this: int, interface_id: int, result: int) -> Int32:
    for each in api.FACTORY_2_ID, api.FACTORY_ID, api.UNKNOWN_ID:
        if is_id(interface_id, each):
            words_at(result)[0] = this
            return api.OK
    words_at(result)[0] = 0
    return api.NO_INTERFACE


@entry
def get_factory_info(_this: int, info: int) -> Int32:
    copy_bytes(address_of(_FACTORY_INFO), info, _FACTORY_INFO.size)
    return api.OK


@entry
def get_class_info(_this: int, index: Int32, info: int) -> Int32:
    if index:
        return api.INVALID_ARGUMENT
    copy_bytes(address_of(_CLASS_INFO), info, _CLASS_INFO.size)
    return api.OK


@entry
def get_class_info_2(_this: int, index: Int32, info: int) -> Int32:
    if index:
        return api.INVALID_ARGUMENT
    copy_bytes(address_of(_CLASS_INFO_2), info, _CLASS_INFO_2.size)
    return api.OK


@entry
def create_instance(_this: int, class_id: int, interface_id: int, result: int) -> Int32:
    words_at(result)[0] = 0
    if not is_id(class_id, _CLASS_WORDS):
        return api.NO_INTERFACE
    address = create()
    if not address:
        return api.OUT_OF_MEMORY
    status = hand_out(instance_of(address), interface_id, result)
    let_go(instance_of(address))
    return status


@entry
def query_interface(this: int, interface_id: int, result: int) -> Int32:
    return hand_out(instance_of(this), interface_id, result)


@entry
def add_ref(this: int) -> Int32:
    return add_atomically(address_of(instance_of(this)) + REFERENCES, 1)


@entry
def release(this: int) -> Int32:
    return let_go(instance_of(this))


@entry
def terminate(this: int) -> Int32:
    keep_handler(instance_of(this), 0)
    return api.OK


# These serve methods of any arguments, since on 64-bit systems it is the caller that removes them.


@entry
def succeed() -> Int32:
    return api.OK


@entry
def not_implemented() -> Int32:
    return api.NOT_IMPLEMENTED


@entry
def zero() -> int:
    return 0


@entry
def one() -> int:
    return 1
