import os
import shutil
import time

import llvmlite.binding as llvm
import pytest

from spectilt.dsp.native import cache, loader
from spectilt.dsp.native.object_symbols import undefined_symbols


@pytest.fixture
def start(tmp_path, monkeypatch):
    """An empty cache, with a compiler that hands out the real code and counts its calls."""
    real, calls = loader.load().compiled, []
    shutil.copytree(loader._DSP, tmp_path / "dsp")
    monkeypatch.setattr(loader, "_DSP", tmp_path / "dsp")
    monkeypatch.setattr(
        loader, "_compile", lambda: calls.append(cache.write(loader.cache_key(), real)) or real
    )
    monkeypatch.setenv("SPECTILT_CACHE_DIR", str(tmp_path / "cache"))

    def start_program():
        monkeypatch.setattr(loader, "_loaded", [])
        loader.cache_key.cache_clear()
        assert loader.load().address("play")
        return len(calls)

    yield start_program
    loader.cache_key.cache_clear()


def test_the_machine_code_cannot_allocate_lock_or_take_the_gil():
    symbols = loader.load().external_symbols
    assert {"exp", "sin", "tan"} <= symbols <= loader.PURE_FUNCTIONS


@pytest.mark.parametrize("system", ["unknown-linux-gnu", "apple-darwin", "pc-windows-msvc"])
def test_symbols_are_read_from_each_kind_of_object_file(system):
    module = llvm.parse_assembly("""
        declare void @PyGILState_Ensure()
        declare void @malloc()
        declare double @llvm.exp.f64(double)
        define double @own(double %x) {
            call void @PyGILState_Ensure()
            call void @malloc()
            %y = call double @llvm.exp.f64(double %x)
            ret double %y
        }""")
    loader.processor()
    module.triple = f"{llvm.get_process_triple().split('-')[0]}-{system}"
    machine = llvm.Target.from_triple(module.triple).create_target_machine(codemodel="small")
    found = undefined_symbols(machine.emit_object(module))
    assert found - {"_fltused"} == {"PyGILState_Ensure", "malloc", "exp"}


def test_only_files_long_unused_are_deleted(tmp_path, monkeypatch):
    monkeypatch.setenv("SPECTILT_CACHE_DIR", str(tmp_path))
    keys = [str(number) for number in range(2 * cache.KEPT_FILES)]
    for key in keys:
        cache.write(key, b"code")
    assert len(list(tmp_path.iterdir())) == len(keys)
    for age, key in enumerate(keys, 2):
        os.utime(tmp_path / f"kernels-{key}.bin", (time.time() - age * cache.KEPT_SECONDS,) * 2)
    assert cache.read(keys[-1])
    cache.write("new", b"code")
    assert [key for key in keys if cache.read(key)] == [*keys[: cache.KEPT_FILES - 2], keys[-1]]


def test_compiles_once_and_again_when_a_callee_changes(start, tmp_path):
    assert [start(), start()] == [1, 1]
    with (tmp_path / "dsp/kernels/pole_zero_design.py").open("a") as file:
        file.write("\n")
    assert [start(), start()] == [2, 2]


def test_two_versions_keep_their_own_code(start, tmp_path):
    source = tmp_path / "dsp/units.py"
    versions = source.read_text("utf-8"), source.read_text("utf-8") + "\n"
    compiles = []
    for version in versions * 2:
        source.write_text(version, "utf-8")
        compiles.append(start())
    assert compiles == [1, 2, 2, 2]


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("sys.version", "3.14.0 free-threading build"),
        ("EXTENSION_SUFFIXES", [".cpython-314t-x86_64-linux-gnu.so"]),
        ("version", lambda package: "0.1" if package == "numba" else None),
    ],
)
def test_another_python_or_numba_compiles_its_own(start, monkeypatch, name, other):
    assert start() == 1
    monkeypatch.setattr(f"{loader.__name__}.{name}", other)
    assert start() == 2


def test_a_damaged_cache_is_never_run(start, tmp_path):
    start()
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(path.read_bytes()[:-100])
    assert [start(), start()] == [2, 2]


def test_works_where_no_folder_is_writable(start, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way, even of root")
    assert [start(), start()] == [1, 2]
