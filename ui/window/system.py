"""What the window needs of the system around it. Importing this does not load Qt."""

import ctypes
import os
import re
import sys
from pathlib import Path
from typing import Any

from ...app.errors import SpectiltError, one_line
from ...app.stored.atomic import cannot_write, write_text
from ...assets import ASSETS

_WITHOUT_A_WINDOW = "The commands in 'spectilt --help' work without one."
_LIBRARY_NAME = re.compile(r"(lib[\w+.-]+?)\.so\.(\d+)")


def version() -> str:
    from importlib.metadata import version

    return version("spectilt")


def start_qt() -> None:
    """Make the application object, or fail in one line where Qt would abort."""
    chosen = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform == "linux" and not chosen:
        raise SpectiltError(
            "There is no display for the window. Start Spectilt from a desktop, or connect with "
            f"'ssh -X'. {_WITHOUT_A_WINDOW}"
        )
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise SpectiltError(
            _missing_library(error)
            or f"Qt cannot load: {one_line(error)}. Run: pip install PySide6-Essentials"
        ) from error

    def on_message(kind: QtMsgType, context: Any, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            # Qt aborts as soon as this returns, so no exception could get out.
            print(f"spectilt: {_why_qt_failed()}", file=sys.stderr, flush=True)
            os._exit(1)

    qInstallMessageHandler(on_message)
    QApplication.setApplicationName("Spectilt")
    QApplication.setDesktopFileName("spectilt")
    QApplication(["spectilt"])
    qInstallMessageHandler(None)
    # Some builds of Qt fall back on a platform that shows nothing when theirs does not load.
    fallback = QApplication.platformName()
    if fallback in ("offscreen", "minimal") and fallback not in os.environ.get(
        "QT_QPA_PLATFORM", ""
    ):
        raise SpectiltError(_why_qt_failed())


def add_to_menu() -> Path:
    """Install the desktop entry for this user, pointing at this very installation."""
    if sys.platform != "linux":
        raise SpectiltError("--add-to-menu is for Linux. Make a shortcut to 'spectilt' instead.")
    data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share")
    entry_path = data / "applications" / "spectilt.desktop"
    icon_path = data / "icons" / "hicolor" / "scalable" / "apps" / "spectilt.svg"
    install(icon_path, (ASSETS / "icon.svg").read_text("utf-8"))
    install(entry_path, desktop_entry("%f"))
    return entry_path


def desktop_entry(arguments: str) -> str:
    entry = (ASSETS / "spectilt.desktop").read_text(encoding="utf-8")
    command = f"{_desktop_quoted(sys.executable)} -m spectilt.ui {arguments}"
    return entry.replace("Exec=spectilt %f", f"Exec={command}")


def install(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error
    write_text(path, text)


def _desktop_quoted(argument: str) -> str:
    """An entry is unescaped twice: as a string value, and then as a command line."""
    quoted = re.sub(r'(["`$\\])', r"\\\1", argument)
    return '"' + quoted.replace("\\", "\\\\").replace("\n", "\\n").replace("%", "%%") + '"'


def _why_qt_failed() -> str:
    from PySide6.QtCore import QLibraryInfo

    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if sys.platform == "linux":
        plugins = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath)) / "platforms"
        name = platform or ("xcb" if os.environ.get("DISPLAY") else "wayland")
        for plugin in plugins.glob("libq*.so"):
            if plugin.name.startswith(f"libq{name}"):
                try:
                    ctypes.CDLL(str(plugin))
                except OSError as error:
                    return _missing_library(error) or f"Qt cannot load: {one_line(error)}."
    names = "QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"
    tried = ", ".join(f"{name}={os.environ[name]}" for name in names if os.environ.get(name))
    return one_line(
        f"Cannot open a window on the display ({tried or 'the default one'}). "
        f"Start Spectilt from a desktop that is running. {_WITHOUT_A_WINDOW}"
    )


def _missing_library(error: Exception) -> str:
    found = _LIBRARY_NAME.search(str(error))
    if not found or found[1].startswith("libQt"):
        return ""
    # Debian names a library's package after the file.
    package = f"{found[1].lower()}{'-' if found[1][-1].isdigit() else ''}{found[2]}"
    return (
        f"The window needs the system library {found[0]}. Install it; on Debian or Ubuntu: "
        f"sudo apt install {package}"
    )
