import json
import math
import random
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

from spectilt.app.settings import Settings
from spectilt.app.stored.paths import config_dir as find_config_dir
from spectilt.app.stored.preferences import MAX_SECTION_BYTES, Preferences
from spectilt.app.stored.presets import find_preset
from support.disk import failing, read_only, saved_section, unreadable

CHOSEN = Settings().changed(source="file", edges="exact", low_hz=30000, high_hz=40000, mute=True)


@dataclass(frozen=True)
class Device:
    name: str = ""
    rate_hz: int = 0


def document(sections, version=1):
    return json.dumps({"format": "spectilt-preferences", "version": version, "sections": sections})


@pytest.fixture
def path(config_dir):
    config_dir.mkdir()
    return config_dir / "preferences.json"


def save(name, values):
    preferences = Preferences()
    preferences.remember(name, values)
    assert preferences.save()


def kept_files(path):
    return sorted(each.read_text() for each in path.parent.glob("preferences-old*.json"))


def test_the_usual_folder_is_the_systems_own(monkeypatch):
    monkeypatch.delenv("SPECTILT_CONFIG_DIR")
    assert find_config_dir().name == "spectilt"
    assert find_config_dir().is_absolute()


@pytest.mark.parametrize("reset", [False, True])
def test_a_first_start_is_quiet_and_writes_nothing(config_dir, reset):
    preferences = Preferences(reset=reset)
    assert preferences.restore("shape", Settings()) == Settings()
    assert preferences.save()
    assert preferences.take_notices() == []
    assert not config_dir.exists()


def test_each_section_comes_back():
    save("shape", CHOSEN)
    save("device", Device("<b>USB</b>\nÜ", 96000))
    preferences = Preferences()
    assert preferences.restore("shape", Settings()) == CHOSEN
    assert preferences.restore("device", Device()) == Device("<b>USB</b>\nÜ", 96000)
    assert preferences.take_notices() == []


def test_saving_a_section_unchanged_writes_nothing(path):
    preferences = Preferences()
    preferences.set_section("window", {"size": (800, 600)})
    preferences.save()
    assert saved_section("window") == {"size": [800, 600]}
    path.unlink()
    preferences.set_section("window", {"size": (800, 600)})
    assert preferences.save()
    assert not path.exists()


@pytest.mark.parametrize("value", [math.inf, b"bytes", {1: 2}, "x" * MAX_SECTION_BYTES], ids=type)
def test_what_could_not_be_read_back_is_refused_at_once(value):
    with pytest.raises(ValueError, match="section 'window'"):
        Preferences().set_section("window", {"key": value})


def test_two_windows_keep_each_others_sections():
    first, second = Preferences(), Preferences()
    first.remember("shape", CHOSEN)
    second.remember("device", Device("USB"))
    assert first.save() and second.save()
    assert Preferences().restore("shape", Settings()) == CHOSEN
    assert Preferences().restore("device", Device()).name == "USB"


UNUSABLE = {
    "empty": "",
    "cut short": document({"shape": {"gain_db": -3}})[:-9],
    "zeros": "\0" * 512,
    "newer": document({"shape": {"gain_db": -3}}, version=2),
    "no sections": document([]),
    "no section": document({"shape": 3}),
    "not a number": document({"window": {"width": math.nan}}),
    "deep": document({"window": {"a": "HERE"}}).replace('"HERE"', "[" * 500 + "]" * 500),
}


@pytest.mark.parametrize("text", UNUSABLE.values(), ids=UNUSABLE)
def test_an_unusable_file_gives_defaults_and_a_notice_and_is_kept(path, text):
    path.write_text(text)
    preferences = Preferences()
    assert preferences.restore("shape", Settings()) == Settings()
    (notice,) = preferences.take_notices()
    assert "defaults" in notice and "preferences-old.json" in notice
    assert ("from a newer Spectilt" in notice) == (text == UNUSABLE["newer"])
    preferences.remember("shape", CHOSEN)
    assert preferences.save()
    assert kept_files(path) == [text]
    assert Preferences().take_notices() == []


def test_a_file_that_a_newer_release_saved_meanwhile_is_kept(path):
    save("device", Device("USB"))
    preferences = Preferences()
    path.write_text(UNUSABLE["newer"])
    preferences.remember("shape", CHOSEN)
    assert preferences.save()
    assert kept_files(path) == [UNUSABLE["newer"]]
    assert Preferences().restore("device", Device()).name == "USB"


def test_a_bad_value_costs_only_itself(path):
    shape = {"gain_db": 999, "pivot_hz": 500, "low_hz": 900, "high_hz": 100, "from_later": 1}
    text = document({"shape": shape, "device": {"name": "USB", "rate_hz": True}})
    path.write_text(text)
    preferences = Preferences()
    assert preferences.restore("shape", Settings()) == Settings(pivot_hz=500, low_hz=900)
    assert preferences.restore("device", Device()) == Device("USB")
    first, second = preferences.take_notices()
    assert "(shape: gain_db, high_hz)" in first and "(device: rate_hz)" in second
    assert preferences.save()
    assert kept_files(path) == [text]
    again = Preferences()
    assert again.restore("shape", Settings()).pivot_hz == 500
    assert again.take_notices() == []


def test_every_reset_keeps_the_file_before_it(path):
    texts = [document({"shape": {"gain_db": gain_db}}) for gain_db in (1, 2, 3)]
    for text in texts:
        path.write_text(text)
        preferences = Preferences(reset=True)
        assert preferences.restore("shape", Settings()) == Settings()
        assert "kept as" in preferences.take_notices()[0]
    assert kept_files(path) == texts
    assert Preferences().restore("shape", Settings()) == Settings()


def test_a_read_only_folder_is_read_and_complained_of_once():
    save("shape", CHOSEN)
    preferences = Preferences()
    with read_only():
        assert preferences.restore("shape", Settings()) == CHOSEN
        preferences.remember("shape", Settings(gain_db=-6))
        assert not preferences.save() and not preferences.save()
        (notice,) = preferences.take_notices()
        assert "not being saved" in notice
    assert preferences.save()
    assert Preferences().restore("shape", Settings()).gain_db == -6


@pytest.mark.parametrize("reset", [False, True])
def test_a_file_that_cannot_be_set_aside_is_not_overwritten(path, reset):
    path.write_text(UNUSABLE["newer"])
    with read_only():
        preferences = Preferences(reset=reset)
    preferences.remember("shape", CHOSEN)
    assert not preferences.save()
    assert "changes are not saved" in preferences.take_notices()[0]
    assert path.read_text() == UNUSABLE["newer"]


@pytest.mark.parametrize("trouble", [unreadable, failing])
def test_a_file_that_cannot_be_read_at_the_start_is_whole_at_the_next(path, trouble):
    save("shape", CHOSEN)
    with trouble():
        preferences = Preferences()
    preferences.remember("shape", preferences.restore("shape", Settings()))
    assert not preferences.save()
    (notice,) = preferences.take_notices()
    assert "Cannot read" in notice and "left as it is" in notice
    assert (Preferences().restore("shape", Settings()), kept_files(path)) == (CHOSEN, [])


@pytest.mark.parametrize("trouble", [unreadable, failing])
def test_a_save_waits_until_the_file_can_be_read_again(path, trouble):
    preferences = Preferences()
    save("another window's", CHOSEN)
    preferences.remember("shape", CHOSEN)
    with trouble():
        assert not preferences.save()
    assert preferences.save() and not kept_files(path)
    for name in "shape", "another window's":
        assert Preferences().restore(name, Settings()) == CHOSEN


def test_a_folder_that_cannot_be_made_is_a_notice(config_dir):
    config_dir.write_text("a file in the way")
    preferences = Preferences()
    preferences.remember("shape", CHOSEN)
    assert not preferences.save()
    assert "SPECTILT_CONFIG_DIR" in preferences.take_notices()[0]


def test_any_saved_values_restore_to_valid_settings(path):
    generator = random.Random(1)
    values = [None, True, -1, 0, 25, 30000, 1e300, 10**400, "cut", "input", "1k", [], {"a": 1}]
    for _ in range(150):
        keys = generator.sample([*vars(Settings()), "self"], 6)
        path.write_text(document({"shape": {key: generator.choice(values) for key in keys}}))
        settings = Preferences().restore("shape", Settings())
        assert Settings().changed(**vars(settings)) == settings


SAVE_FOREVER = """
from spectilt.app.settings import Settings
from spectilt.app.stored.preferences import Preferences
from spectilt.app.stored.presets import save_preset

preferences = Preferences()
for count in range(1, 10**9):
    preferences.set_section("bulk", {"count": count, "text": str(count % 10) * 400_000})
    preferences.save()
    save_preset("Mine", Settings(pivot_hz=count), replace=True)
    print(count, flush=True)
"""


def test_being_killed_while_saving_loses_nothing():
    save("shape", CHOSEN)
    generator = random.Random(1)
    for _ in range(5):
        with subprocess.Popen(
            [sys.executable, "-c", SAVE_FOREVER], stdout=subprocess.PIPE
        ) as child:
            child.stdout.readline()
            time.sleep(generator.uniform(0, 0.03))
            child.kill()
            saved = max([1, *map(int, child.stdout)])
        preferences = Preferences()
        assert preferences.take_notices() == []
        assert preferences.restore("shape", Settings()) == CHOSEN
        bulk = saved_section("bulk")
        assert bulk["count"] >= saved
        assert bulk["text"] == str(bulk["count"] % 10) * 400_000
        assert find_preset("Mine").values["pivot_hz"] >= saved


# The system kills a process whose file passes the size limit: a kill in mid-write, every time.
DIE_IN_MID_WRITE = """
import resource, signal
from spectilt.app.stored.preferences import Preferences

signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
preferences = Preferences()
preferences.set_section("shape", {"gain_db": -6})
preferences.save()
"""


@pytest.mark.linux
def test_dying_with_the_file_half_written_leaves_the_old_one(path):
    save("shape", CHOSEN)
    old = path.read_bytes()
    assert subprocess.run([sys.executable, "-B", "-c", DIE_IN_MID_WRITE]).returncode < 0
    assert path.read_bytes() == old
    assert Preferences().restore("shape", Settings()) == CHOSEN
