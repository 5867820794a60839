import ctypes
import platform
import subprocess

import llvmlite.binding as llvm
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.plugin import build, bundle, instruction_sets
from spectilt.app.plugin.exports import EXPORTS, exports_object
from spectilt.app.plugin.vst3.api import VTABLES
from spectilt.ui.cli.main import main
from support.plugin import factory_of


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.linux
def test_it_needs_only_the_c_library_and_exports_only_its_entry_points(plugin):
    library = plugin / bundle.library_path()
    needed = subprocess.check_output(["ldd", "-r", library], text=True)
    names = {line.split()[0].split("/")[-1].split(".")[0] for line in needed.splitlines()}
    assert {name for name in names if not name.startswith(("ld-", "linux-"))} == {"libc", "libm"}
    assert not hasattr(ctypes.CDLL(library), "spectilt_process")


@pytest.mark.linux
def test_an_update_replaces_the_library_and_a_failed_one_changes_nothing(tmp_path):
    library = bundle.install(tmp_path, lambda: b"old") / bundle.library_path()
    with library.open("rb") as loaded:
        bundle.install(tmp_path, lambda: b"new")
        assert (loaded.read(), library.read_bytes()) == (b"old", b"new")
    before = files_in(tmp_path)

    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bundle.install(tmp_path, interrupted)
    assert files_in(tmp_path) == before and list(tmp_path.iterdir()) == [tmp_path / bundle.NAME]


@pytest.mark.linux
def test_uninstall_removes_only_what_was_installed(tmp_path, capsys):
    command = ["plugin", "uninstall", "--folder", str(tmp_path)]
    bundle.install(tmp_path, lambda: b"library")
    assert main(command) == 0 and not list(tmp_path.iterdir())
    assert main(command) == 0 and "not installed" in capsys.readouterr().err

    mine = bundle.install(tmp_path, lambda: b"library") / "Contents" / "mine.vstpreset"
    mine.write_bytes(b"mine")
    assert main(command) == 0 and files_in(tmp_path) == {mine: b"mine"}
    assert (bundle.install(tmp_path, lambda: b"again") / bundle.library_path()).exists()


def test_a_strangers_bundle_of_the_same_name_is_left_alone(tmp_path):
    library = tmp_path / bundle.NAME / bundle.library_path()
    library.parent.mkdir(parents=True)
    library.write_bytes(b"theirs")
    for action in bundle.uninstall, lambda folder: bundle.install(folder, lambda: b"ours"):
        with pytest.raises(SpectiltError, match="not put there by Spectilt"):
            action(tmp_path)
    assert files_in(tmp_path) == {library: b"theirs"}


def test_a_folder_that_cannot_be_made_is_told_before_the_build(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["plugin", "install", "--folder", str(tmp_path / "file" / "VST3")]) == 1
    notices = capsys.readouterr().err
    assert "Cannot install" in notices and "Building" not in notices


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(build, "find_spec", lambda _: None)
    assert main(["plugin", "install", "--folder", str(tmp_path / "VST3")]) == 1
    assert "ziglang" in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="only x86 has levels")
def test_it_refuses_a_processor_that_lacks_its_instructions(tmp_path):
    """No system saves the registers of bit 31. Only the exports run, so the rest can be empty."""
    needed = instruction_sets.best_instruction_set()._replace(saved_registers=1 << 31)
    names = {name for methods in VTABLES.values() for name in methods.values()}
    empty = llvm.parse_assembly("".join(f"define void @spectilt_{n}() {{ret void}}" for n in names))
    objects = [needed.target_machine().emit_object(empty), exports_object(needed)]
    (library := tmp_path / "library.dll").write_bytes(build.link(objects))
    enter = getattr(ctypes.CDLL(str(library)), EXPORTS[1])
    enter.restype = ctypes.c_bool
    assert not enter(None) and factory_of(library) is None
