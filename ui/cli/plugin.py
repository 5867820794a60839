"""``spectilt plugin``: Spectilt as a VST3 plug-in, built for this computer."""

import argparse
from pathlib import Path

from . import options
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", choices=["install", "uninstall"], help="what to do")
    parser.add_argument(
        "--folder",
        type=Path,
        metavar="DIR",
        help="the folder that holds Spectilt.vst3 (default: your own VST3 folder)",
    )


def run(arguments: argparse.Namespace) -> int:
    from ...app.plugin import bundle

    folder = arguments.folder or bundle.default_folder()
    if arguments.action == "install":
        from ...app.plugin.build import zig_path

        zig_path()  # before any folder is made
        path = bundle.install(folder, _build)
        options.notice(f"Installed {path}. Have your host scan for new plug-ins.")
    elif bundle.uninstall(folder):
        options.notice(f"Removed the plug-in from {folder}.")
    else:
        options.notice(f"The plug-in is not installed in {folder}.")
    return 0


def _build() -> bytes:
    from ...app.plugin.build import build_library

    options.notice("Building the plug-in for this computer. It takes under a minute.")
    with progress_bar("Spectilt.vst3") as progress:
        return build_library(progress)
