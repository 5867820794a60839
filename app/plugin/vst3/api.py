"""The facts of the VST3 interface: its IDs, the order of its methods, its structs and constants.

They are those of vst3_c_api.h, by Steinberg Media Technologies GmbH. VST is its trademark.
"""

import sys
from typing import Any
from uuid import UUID

import numpy as np

from ....dsp.native.layouts import struct

# On Windows the interface is COM's, with its byte order and its error codes.
_IS_COM = sys.platform == "win32"

OK, FALSE = 0, 1
NO_INTERFACE, INVALID_ARGUMENT, NOT_IMPLEMENTED, NOT_INITIALIZED, OUT_OF_MEMORY = (
    [code - 2**32 for code in (0x80004002, 0x80070057, 0x80004001, 0x8000FFFF, 0x8007000E)]
    if _IS_COM
    else [-1, 2, 3, 5, 6]
)


def id_words(identifier: UUID | str) -> tuple[int, int]:
    """An ID as it lies in memory."""
    uuid = UUID(str(identifier))
    low, high = np.frombuffer(uuid.bytes_le if _IS_COM else uuid.bytes, np.int64).tolist()
    return low, high


UNKNOWN_ID = id_words("0000000000000000C000000000000046")
PLUGIN_BASE_ID = id_words("22888DDB156E45AE8358B34808190625")
FACTORY_ID = id_words("7A4D811C52114A1FAED9D2EE0B43BF9F")
FACTORY_2_ID = id_words("0007B650F24B4C0BA464EDB9F00B2ABB")
COMPONENT_ID = id_words("E831FF31F2D54301928EBBEE25697802")
PROCESSOR_ID = id_words("42043F99B7DA453CA569E79D9AAEC33D")
CONTROLLER_ID = id_words("DCD7BBE37742448DA874AACC979C759E")
REQUIREMENTS_ID = id_words("2A654303EF764E3D95B5FE83730EF6D0")

_UNKNOWN = {"queryInterface": "query_interface", "addRef": "add_ref", "release": "release"}
_PLUGIN_BASE = _UNKNOWN | {"initialize": "succeed", "terminate": "terminate"}
# Each interface's methods in order, and the entry point that serves each.
VTABLES = {
    "IPluginFactory2": {
        "queryInterface": "query_factory",
        "addRef": "one",
        "release": "one",
        "getFactoryInfo": "get_factory_info",
        "countClasses": "one",
        "getClassInfo": "get_class_info",
        "createInstance": "create_instance",
        "getClassInfo2": "get_class_info_2",
    },
    "IComponent": {
        **_PLUGIN_BASE,
        "getControllerClassId": "not_implemented",  # the component is its own controller
        "setIoMode": "not_implemented",
        "getBusCount": "get_bus_count",
        "getBusInfo": "get_bus_info",
        "getRoutingInfo": "not_implemented",
        "activateBus": "activate_bus",
        "setActive": "set_active",
        "setState": "set_state",
        "getState": "get_state",
    },
    "IAudioProcessor": {
        **_UNKNOWN,
        "setBusArrangements": "set_bus_arrangements",
        "getBusArrangement": "get_bus_arrangement",
        "canProcessSampleSize": "can_process_sample_size",
        "getLatencySamples": "zero",
        "setupProcessing": "setup_processing",
        "setProcessing": "set_processing",
        "process": "process",
        "getTailSamples": "get_tail_samples",
    },
    "IEditController": {
        **_PLUGIN_BASE,
        "setComponentState": "set_state",
        "setState": "succeed",  # the controller has no state of its own
        "getState": "succeed",
        "getParameterCount": "get_parameter_count",
        "getParameterInfo": "get_parameter_info",
        "getParamStringByValue": "get_text",
        "getParamValueByString": "parse_text",
        "normalizedParamToPlain": "to_value",
        "plainParamToNormalized": "to_position",
        "getParamNormalized": "get_position",
        "setParamNormalized": "set_position",
        "setComponentHandler": "set_component_handler",
        "createView": "zero",  # no editor
    },
    "IProcessContextRequirements": _UNKNOWN | {"getProcessContextRequirements": "zero"},
}

# Where the host's methods are in their vtables.
ADD_REF, RELEASE = 1, 2
READ, WRITE = 3, 4  # IBStream
RESTART_COMPONENT = 6  # IComponentHandler
GET_QUEUE_COUNT, GET_QUEUE = 3, 4  # IParameterChanges
GET_PARAMETER_ID, GET_POINT_COUNT, GET_POINT = 3, 4, 5  # IParamValueQueue

AUDIO = 0
SAMPLE_32, SAMPLE_64 = 0, 1
DEFAULT_ACTIVE = 1
CAN_AUTOMATE, IS_LIST, IS_BYPASS = 1 << 0, 1 << 3, 1 << 16
PARAMETER_VALUES_CHANGED = 1 << 2
MANY_INSTANCES = 0x7FFFFFFF
# The lowest bits of a speaker arrangement, by FFmpeg's names.
SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905
STEREO = 0b11

STRING_UNITS = 128  # of UTF-16, with the zero at its end
_STRING = "u2", STRING_UNITS

FACTORY_INFO = struct(("vendor", "S64"), ("url", "S256"), ("email", "S128"), ("flags", "i4"))
_CLASS_INFO = ("id", "u4", 4), ("cardinality", "i4"), ("category", "S32"), ("name", "S64")
CLASS_INFO = struct(*_CLASS_INFO)
CLASS_INFO_2 = struct(
    *_CLASS_INFO,
    ("flags", "u4"),
    ("subcategories", "S128"),
    ("vendor", "S64"),
    ("version", "S64"),
    ("sdk_version", "S64"),
)
BUS_INFO = struct(
    ("media_type", "i4"),
    ("direction", "i4"),
    ("channels", "i4"),
    ("name", *_STRING),
    ("bus_type", "i4"),
    ("flags", "u4"),
)
PARAMETER_INFO = struct(
    ("id", "u4"),
    ("title", *_STRING),
    ("short_title", *_STRING),
    ("units", *_STRING),
    ("steps", "i4"),
    ("default_position", "f8"),
    ("unit_id", "i4"),
    ("flags", "i4"),
)
PROCESS_SETUP = struct(
    ("mode", "i4"), ("sample_size", "i4"), ("max_frames", "i4"), ("sample_rate_hz", "f8")
)
BUS_BUFFERS = struct(("channels", "i4"), ("silence_flags", "u8"), ("buffers", "i8"))
# Its fields go on, but are of no use here.
PROCESS_DATA = struct(
    ("mode", "i4"),
    ("sample_size", "i4"),
    ("frames", "i4"),
    ("input_count", "i4"),
    ("output_count", "i4"),
    ("inputs", "i8"),
    ("outputs", "i8"),
    ("parameter_changes", "i8"),
)


def utf16(text: str, units: int = STRING_UNITS) -> Any:
    """Padded with zeros, of which there is at least one."""
    return np.frombuffer(text.ljust(units - 1, "\0").encode("utf-16-le") + b"\0\0", np.uint16)
