"""``spectilt`` with no command: the window."""

import argparse
import gc
from importlib import import_module
from pathlib import Path

from ...app.errors import UsageError, one_line
from .options import PRESET_HELP, notice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="an audio file to load")
    parser.add_argument("--preset", metavar="P", help=PRESET_HELP)
    parser.add_argument(
        "--reset", action="store_true", help="start on the default settings; presets are kept"
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    parser.add_argument(
        "--add-to-menu", action="store_true", help="add Spectilt to the desktop's menu (Linux)"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..window import system

    if arguments.version:
        print(f"spectilt {system.version()}")
        return 0
    if arguments.add_to_menu:
        print(system.add_to_menu())
        return 0
    if arguments.file is not None and not arguments.file.exists():
        raise UsageError(
            f"There is no command or file named {one_line(arguments.file)}. See 'spectilt --help'."
        )
    preset = None
    if arguments.preset is not None:
        from ...app.equalisers.opening import open_preset

        preset = open_preset(arguments.preset, notice)
    gc.disable()  # until the window is up: all that is made on the way lives for good
    # Before Qt, whose import hook reads the source of every module that is imported after it.
    import_module("...app.live.engine", __package__)
    system.start_qt()
    from ..window.application import run_window

    return run_window(arguments.file, preset, reset=arguments.reset)
