"""Starting at login, by each system's own means. That entry is the only record of the choice."""

import os
import plistlib
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ...app.errors import SpectiltError, one_line
from .system import desktop_entry, install

_FLAG = "--background"
_AGENT = "spectilt.login"
_RUN_KEY = r"Software\Microsoft\Windows\CurrentVersion\Run"
# Where Windows' own settings switch an entry off, by making its first byte odd.
_APPROVED_KEY = r"Software\Microsoft\Windows\CurrentVersion\Explorer\StartupApproved\Run"
# How desktops switch an entry off in their own settings.
_DISABLED = re.compile(rb"^(Hidden *= *true|X-GNOME-Autostart-enabled *= *false)", re.MULTILINE)


def starts_at_login() -> bool:
    with suppress(OSError):
        if sys.platform == "win32":
            approval = _registry_value(_APPROVED_KEY)
            is_disabled = isinstance(approval, bytes) and approval[0] % 2
            return bool(_registry_value(_RUN_KEY)) and not is_disabled
        return not _DISABLED.search(_entry_path().read_bytes())
    return False


def set_start_at_login(wanted: bool) -> None:
    try:
        if sys.platform == "win32":
            _set_run_value(wanted)
        elif not wanted:
            _entry_path().unlink(missing_ok=True)
        else:
            entry = _launch_agent() if sys.platform == "darwin" else desktop_entry(_FLAG)
            install(_entry_path(), entry)
    except OSError as error:
        raise SpectiltError(
            f"Cannot change what starts at login: {one_line(error)}. Use the system's settings."
        ) from error


def _entry_path() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library" / "LaunchAgents" / f"{_AGENT}.plist"
    folder = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
    return folder / "autostart" / "spectilt.desktop"


def _launch_agent() -> str:
    agent = {
        "Label": _AGENT,
        "ProgramArguments": [sys.executable, "-m", "spectilt.ui", _FLAG],
        "RunAtLoad": True,
        "LimitLoadToSessionType": "Aqua",
        "ProcessType": "Interactive",  # or launchd would throttle it
    }
    return plistlib.dumps(agent).decode()


def _registry_value(key_name: str) -> object:
    assert sys.platform == "win32"
    import winreg

    with suppress(FileNotFoundError), winreg.OpenKey(winreg.HKEY_CURRENT_USER, key_name) as key:
        return winreg.QueryValueEx(key, "Spectilt")[0] or None
    return None


def _set_run_value(wanted: bool) -> None:
    assert sys.platform == "win32"
    import winreg

    windowless = Path(sys.executable).with_name("pythonw.exe")
    python = str(windowless) if windowless.exists() else sys.executable
    for name in _RUN_KEY, _APPROVED_KEY:
        with suppress(FileNotFoundError), winreg.CreateKey(winreg.HKEY_CURRENT_USER, name) as key:
            winreg.DeleteValue(key, "Spectilt")
    if wanted:
        command = subprocess.list2cmdline([python, "-m", "spectilt.ui", _FLAG])
        with winreg.CreateKey(winreg.HKEY_CURRENT_USER, _RUN_KEY) as key:
            winreg.SetValueEx(key, "Spectilt", 0, winreg.REG_SZ, command)
