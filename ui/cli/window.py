"""``spectilt`` with no command: the window."""

import argparse
import gc
from contextlib import closing
from importlib import import_module
from pathlib import Path

from ...app.errors import SpectiltError, UsageError, one_line
from .options import PRESET_HELP, notice


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="an audio file to load")
    parser.add_argument("--preset", metavar="P", help=PRESET_HELP)
    parser.add_argument(
        "--reset", action="store_true", help="start on the default settings; presets are kept"
    )
    parser.add_argument(
        "--background", action="store_true", help="start hidden and play System, as at login"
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
    if arguments.file and arguments.background:
        raise UsageError("--background plays System, so it takes no file.")
    preset = None
    if arguments.preset is not None:
        from ...app.shape.equalisers.opening import open_preset

        preset = open_preset(arguments.preset, notice)
    gc.disable()  # until the window is up: all that is made on the way lives for good
    # Before Qt, whose import hook reads the source of every module that is imported after it.
    import_module("...app.live.engine", __package__)
    system.start_qt()
    from ..window.single_instance import SingleInstance, StartRequest

    with closing(SingleInstance()) as instance:
        if not instance.claim():
            if arguments.reset:
                raise SpectiltError("Spectilt is running. Quit it, then use --reset.")
            # Absolute, as the first Spectilt has another working directory.
            paths = arguments.file, preset and preset.path
            request = StartRequest(*(str(path.absolute()) if path else "" for path in paths))
            if arguments.background or instance.hand_over(request):
                return 0
        from ..window.application import run_window

        options = {"reset": arguments.reset, "background": arguments.background}
        return run_window(arguments.file, preset, instance, **options)
