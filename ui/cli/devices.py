"""``spectilt devices``: the list, and each output's correction."""

import argparse
from itertools import groupby
from typing import TYPE_CHECKING

from ...app.errors import SpectiltError, UsageError, one_line
from ...app.speakers import Speaker
from .options import PRESET_HELP, notice, speaker_named

if TYPE_CHECKING:
    from ...app.hardware.devices import Device
    from ...app.hardware.output import Output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "A * marks the default input and output of each host API."
    group = parser.add_argument_group("an output's correction")
    change = group.add_mutually_exclusive_group()
    change.add_argument(
        "--assign",
        nargs=2,
        metavar=("OUTPUT", "FILE"),
        help=f"OUTPUT is the name of an output or its port, or part of one. FILE is {PRESET_HELP}",
    )
    change.add_argument("--unassign", metavar="OUTPUT", help="remove its correction")
    group.add_argument(
        "--channel",
        type=speaker_named,
        metavar="C",
        help="with --assign: for this speaker alone, such as left, subwoofer or 3",
    )


def run(arguments: argparse.Namespace) -> int:
    if arguments.channel and not arguments.assign:
        raise UsageError("--channel goes with --assign. See 'spectilt devices --help'.")

    from ...app.hardware.devices import list_devices
    from ...app.hardware.driver import Driver

    driver = Driver()
    try:
        devices = [device for device in driver.ask(list_devices).result() if not device.hidden]
    finally:
        driver.shut_down()
    if arguments.assign:
        typed, file = arguments.assign
        _assign(devices, typed, file, arguments.channel)
    elif arguments.unassign is not None:
        _unassign(devices, arguments.unassign)
    else:
        _print_devices(devices)
        _print_corrections(devices)
    return 0


def _assign(devices: "list[Device]", typed: str, file: str, speaker: Speaker | None) -> None:
    from ...app.correction import store
    from ...app.correction.correction import NO_CORRECTION
    from ...app.shape.equalisers.opening import open_correction

    output = _find_output(devices, typed)
    rate_hz = next(device.own_rate_hz for device in devices if output in device.outputs)
    opened = open_correction(file, rate_hz)
    for sentence in opened.notices:
        notice(sentence)
    correction = opened.correction
    if speaker:
        correction = opened.added_to(store.read_correction(output) or NO_CORRECTION, speaker)
    store.write_correction(output, correction)
    print(one_line(f"{output}: {correction.name} ({correction.summary})"))


def _unassign(devices: "list[Device]", typed: str) -> None:
    from ...app.correction import store

    output = _find_output(devices, typed, store.stored_outputs())
    if not store.remove_correction(output):
        notice(f"“{output}” has no correction.")


def _find_output(
    devices: "list[Device]", typed: str, stored: "list[Output] | None" = None
) -> "Output":
    """A device's name means its active port. An output in `stored` need not be plugged in."""
    present = [output for device in devices for output in device.outputs]
    absent = [output for output in stored or () if output not in present]
    word = typed.casefold()
    exact = [d.output for d in devices if d.output and typed in (d.name, d.server_name)]
    exact += [output for output in present + absent if word == output.label.casefold()]
    fitting: list[tuple[str, Output]] = []
    for device in devices:
        ports = device.outputs[:1] if word in device.name.casefold() else device.outputs
        fitting += [(device.host_api, o) for o in ports if word in f"{o} {device.name}".casefold()]
    # Each host API has its own name for the same device, so the first that fits decides.
    outputs = [output for host_api, output in fitting if host_api == fitting[0][0]]
    outputs = exact[:1] or outputs + [each for each in absent if word in str(each).casefold()]
    if word.strip() and len(outputs) == 1:
        return outputs[0]
    problem = f"fits several: {', '.join(map(str, outputs))}" if outputs[1:] else "is not there"
    raise SpectiltError(one_line(f"The output “{typed}” {problem}. See 'spectilt devices'."))


def _print_corrections(devices: "list[Device]") -> None:
    """Also of the ports that have none, as the table does not name those."""
    from ...app.correction import store

    present = dict.fromkeys(output for device in devices for output in device.outputs)
    lines = []
    for output in present | dict.fromkeys(store.stored_outputs()):
        try:
            correction = store.read_correction(output)
        except SpectiltError as error:
            notice(str(error))
            continue
        if correction:
            states = ["switched off"] * (not correction.enabled)
            states += ["not connected"] * (output not in present)
            lines.append(
                f"{output}: {correction.name} ({'; '.join([correction.summary, *states])})"
            )
        elif output.port:
            lines.append(f"{output}: none")
    if lines:
        print("\nCorrections", *map(one_line, lines), sep="\n  ")


def _print_devices(devices: "list[Device]") -> None:
    if not devices:
        notice("There are no audio devices. Connect one, or start the sound server.")
        return
    width = max(len(text) for text in ("Host API", *(device.host_api for device in devices)))
    print(f"{'Host API':<{width}}   In   Out    Rate  Name")
    for _, group in groupby(devices, lambda device: (device.host_api, device.name)):
        *_, device = sides = list(group)
        counts = {"input": "0 ", "output": "0 "}
        counts |= {d.direction: f"{d.max_channels}{'*' if d.is_default else ' '}" for d in sides}
        print(
            f"{device.host_api:<{width}} {counts['input']:>5} {counts['output']:>5} "
            f"{device.own_rate_hz:>6}  {one_line(device.name)}"
        )
