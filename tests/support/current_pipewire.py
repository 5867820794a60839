"""A current PipeWire for the tests: the system's own, or else one from Debian's backports.

Packages are unpacked into the virtual environment and never installed. Installed, they would
replace the desktop's sound server, and pipewire-alsa would take over its default device.

`./run test` runs this file, so that nothing is downloaded in the middle of a test.
"""

import functools
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

OLDEST_VERSION = (1, 4)
_UNPACKED = Path(sys.prefix, "pipewire")
_BACKPORTS = """
    libpipewire-0.3-0 libpipewire-0.3-modules libspa-0.2-modules libwireplumber-0.5-0 pipewire
    pipewire-alsa pipewire-bin pipewire-jack pipewire-pulse wireplumber
"""
# The backports link to these, and the PipeWire that they replace does not.
_THEIR_LIBRARIES = "libebur128-1 liblua5.4-0"
_PLUG_IN = "alsa-lib/libasound_module_pcm_pipewire.so"


def version_in(text):
    """The first version number in `text`, as (major, minor)."""
    return tuple(map(int, re.search(r"(\d+)\.(\d+)\.\d+", text).groups()))


@functools.cache
def unpack():
    """Fetch what the system lacks, unless that is done. Return the folder that holds it."""
    if _UNPACKED.exists() or not shutil.which("apt-get"):
        return _UNPACKED
    installed = subprocess.check_output(["pipewire", "--version"], text=True)
    with tempfile.TemporaryDirectory(dir=sys.prefix) as name:
        folder = Path(name)
        debian = _debian_source()
        if version_in(installed) < OLDEST_VERSION and debian:
            _download_backports(folder, *debian)
        else:
            _apt("download", "pipewire-alsa", folder=folder)
        for package in folder.glob("*.deb"):
            subprocess.check_call(["dpkg", "-x", package, folder / "root"])
        if not _UNPACKED.exists():  # another test process may have been quicker
            (folder / "root").rename(_UNPACKED)
    return _UNPACKED


def _debian_source():
    """The mirror and release that this computer's packages come from, if they are Debian's."""
    query = ["apt-get", "indextargets", "--format", "$(LABEL)|$(REPO_URI)|$(CODENAME)"]
    if not subprocess.check_output(query).strip():
        subprocess.call(["apt-get", "update", "-qq"])  # a new system has no lists yet
    for line in subprocess.check_output(query, text=True).splitlines():
        label, mirror, release = line.split("|")
        if label == "Debian" and "-" not in release:
            return mirror, release
    return None


def _download_backports(folder, mirror, release):
    """With package lists of its own, so that the system's apt never learns of the backports."""
    keyring = "[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
    sources = [f"deb {keyring} {mirror} {release}{suffix} main\n" for suffix in ("", "-backports")]
    (folder / "sources.list").write_text("".join(sources), encoding="utf-8")
    (folder / "lists" / "partial").mkdir(parents=True)
    private = [
        f"-oDir::Etc::SourceList={folder}/sources.list",
        "-oDir::Etc::SourceParts=-",
        f"-oDir::State::Lists={folder}/lists",
        f"-oDir::Cache={folder}",
    ]
    _apt(*private, "update", folder=folder)
    backports = [f"{package}/{release}-backports" for package in _BACKPORTS.split()]
    _apt(*private, "download", *backports, *_THEIR_LIBRARIES.split(), folder=folder)


def _apt(*arguments, folder):
    done = subprocess.run(
        ["apt-get", "-qq", *arguments], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, f"could not fetch PipeWire for the tests: {done.stderr}"


def environment(config_folder):
    """The variables that lead programs to the unpacked PipeWire, if there is one.

    It would look for its default configuration in /usr, so that is copied to `config_folder`.
    """
    usr = unpack() / "usr"
    if not (usr / "bin" / "pipewire").exists():
        return {}
    for program in "pipewire", "wireplumber":
        shutil.copytree(usr / "share" / program, config_folder / program, dirs_exist_ok=True)
    (libraries,) = (path.parent for path in usr.glob("lib/*/spa-0.2"))
    return {
        "PATH": f"{usr / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "LD_LIBRARY_PATH": str(libraries),
        "SPA_PLUGIN_DIR": str(libraries / "spa-0.2"),
        "PIPEWIRE_MODULE_DIR": str(libraries / "pipewire-0.3"),
        "PIPEWIRE_CONFIG_DIR": str(config_folder / "pipewire"),
        "WIREPLUMBER_MODULE_DIR": str(libraries / "wireplumber-0.5"),
        "WIREPLUMBER_CONFIG_DIR": str(config_folder / "wireplumber"),
        "WIREPLUMBER_DATA_DIR": str(usr / "share" / "wireplumber"),
    }


def _library(name):
    for root in unpack(), Path("/"):
        for pattern in f"usr/lib*/{name}", f"usr/lib*/*/{name}":
            for path in root.glob(pattern):
                return path
    raise AssertionError(f"PipeWire's {name} is missing")


def alsa_plug_in():
    return _library(_PLUG_IN)


def jack_library_folder():
    """What `pw-jack` puts first on the library path."""
    return _library("pipewire-0.3/jack/libjack.so.0").parent


if __name__ == "__main__":
    unpack()
