"""The bundle, ``Spectilt.vst3``: what it holds, where hosts look for it, and installing it."""

import os
import platform
import plistlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from ..errors import SpectiltError, one_line

NAME = "Spectilt.vst3"
# It also marks the bundle as one that Spectilt may replace or remove.
_NOTE = Path("Contents/Resources/About Spectilt.txt")
_NOTE_TEXT = """Spectilt {version}, built for this computer by `spectilt plugin install`.
Its interface follows vst3_c_api.h, (c) Steinberg Media Technologies GmbH.
VST is a trademark of Steinberg Media Technologies GmbH.
"""
_MAC_INFO = Path("Contents/Info.plist")
_MAC_SIGNATURE = Path("Contents/_CodeSignature/CodeResources")


def default_folder() -> Path:
    """The user's own, which needs no administrator."""
    if sys.platform == "win32":
        local = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
        return Path(local, "Programs", "Common", "VST3")
    return Path.home() / ("Library/Audio/Plug-Ins/VST3" if sys.platform == "darwin" else ".vst3")


def library_path() -> Path:
    """Within the bundle."""
    if sys.platform == "darwin":
        return Path("Contents/MacOS/Spectilt")
    if sys.platform == "win32":
        machine = "arm64" if platform.machine() == "ARM64" else "x86_64"
        return Path("Contents", f"{machine}-win", NAME)
    return Path("Contents", f"{platform.machine()}-linux", "Spectilt.so")


def install(folder: Path, build_library: Callable[[], bytes]) -> Path:
    """A host finds the old plug-in or the new one, and never a part of either."""
    bundle = folder / NAME
    try:
        _is_installed(bundle)  # which refuses a stranger's
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".spectilt-", dir=folder) as scratch:
            new = Path(scratch, NAME)
            _write(new, build_library())
            if not bundle.exists():
                new.rename(bundle)
                return bundle
            # No system can be relied on to swap two folders, but the library alone makes the sound.
            for path in _files():
                if (new / path).exists():
                    (bundle / path).parent.mkdir(parents=True, exist_ok=True)
                    (new / path).replace(bundle / path)
    except OSError as error:
        raise _failure("install", bundle, error) from error
    return bundle


def uninstall(folder: Path) -> bool:
    """Tells whether it was there. Files that others have put into the bundle stay."""
    bundle = folder / NAME
    try:
        if not _is_installed(bundle):
            return False
        for path in _files():
            (bundle / path).unlink(missing_ok=True)
            for parent in path.parents:
                with suppress(OSError):  # it is not empty
                    (bundle / parent).rmdir()
    except OSError as error:
        raise _failure("remove", bundle, error) from error
    return True


def _files() -> list[Path]:
    """The library comes first, as it is what Windows refuses while a host has it open."""
    return [library_path(), *[_MAC_INFO, _MAC_SIGNATURE] * (sys.platform == "darwin"), _NOTE]


def _is_installed(bundle: Path) -> bool:
    if (bundle / _NOTE).is_file():
        return True
    if bundle.is_file() or (bundle / library_path()).exists():
        raise SpectiltError(
            f"{one_line(bundle)} was not put there by Spectilt, and is left alone. "
            "Remove it yourself, or choose another folder."
        )
    return False


def _write(bundle: Path, library: bytes) -> None:
    release = version("spectilt")
    contents = {library_path(): library, _NOTE: _NOTE_TEXT.format(version=release).encode()}
    if sys.platform == "darwin":
        contents[_MAC_INFO] = plistlib.dumps(
            {
                "CFBundleExecutable": library_path().name,
                "CFBundleIdentifier": "spectilt.plugin",
                "CFBundleName": "Spectilt",
                "CFBundlePackageType": "BNDL",
                "CFBundleShortVersionString": release,
            }
        )
    for path, content in contents.items():
        (bundle / path).parent.mkdir(parents=True, exist_ok=True)
        with (bundle / path).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    with suppress(OSError):  # a file system without modes
        (bundle / library_path()).chmod(0o755)
    if sys.platform == "darwin":  # some hosts drop a bundle that is not signed as a whole
        subprocess.run(
            ["/usr/bin/codesign", "-f", "-s", "-", bundle], capture_output=True, check=True
        )


def _failure(action: str, bundle: Path, error: OSError) -> SpectiltError:
    return SpectiltError(
        f"Cannot {action} {one_line(bundle)}: {str(error.strerror or error).rstrip('.')}. "
        "Close any host that uses it, and check the folder's permissions and free space."
    )
