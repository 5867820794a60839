import json
import random
import re
from itertools import groupby
from pathlib import Path, PureWindowsPath

import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.playback.parameters import curve_of
from spectilt.app.settings import Settings
from spectilt.app.stored.presets import (
    FACTORY_FOLDER,
    delete_preset,
    find_preset,
    list_presets,
    read_preset,
    save_preset,
    user_folder,
    user_preset,
    write_curve,
    write_preset,
)
from spectilt.dsp.curve import Curve

UNUSUAL = Settings().changed(
    slope_db_per_octave=1 / 3,
    low_hz=30000,
    high_hz=40000,
    pivot_hz=77,
    edges="cut",
    bends=[(2000, -1 / 3)],
    bells=[(63, -6, 4), (500, 2, 0.7)],
    low_shelves=[(105, 5.5, 0.7)],
    high_shelves=[(9000, -2, 1), (3000, 1, 0.5)],
    high_pass=(30, 24),
    apply_to="side",
    gain_db=-24,
    auto_gain=False,
    lfo_rate_hz=7,
    lfo_depth_db_per_octave=2,
    envelope_depth_db_per_octave=-3,
    envelope_release_ms=55,
)
NAMES = [
    *("<b>bold</b> &amp;", "two\nlines", "tab\tand\0null", 'say "hi"', "=1+1", "🎛", "温かい"),
    *("a/b", "a\\b", "a:b", "../../up", "/", ".", "..", ".hidden", "dot.", "x.json", "*?|"),
    *("CON", "nul", "COM1", "aux.txt", "loud", "Loud", "LOUD", "é" * 200),
]


def own_presets():
    return [preset for preset in list_presets() if not preset.factory]


def write(path, settings, **rest):
    path.parent.mkdir(parents=True, exist_ok=True)
    document = {"format": "spectilt-preset", "version": 1, "settings": settings, **rest}
    path.write_text(json.dumps(document))
    return path


def test_every_factory_preset_opens_and_says_what_it_is_for():
    presets = list_presets(pytest.fail)
    assert len({preset.name for preset in presets}) == len(list(FACTORY_FOLDER.rglob("*.json")))
    assert all(preset.factory and preset.description for preset in presets)


def test_presets_come_in_groups_with_flat_first():
    save_preset("A first of mine", Settings())
    flat, *others = list_presets()
    assert flat.name == "Flat" and curve_of(UNUSUAL.changed(**flat.values)).is_flat
    groups = [group for group, _ in groupby(preset.group for preset in others)]
    assert groups == ["Music", "Noise", "Effects", "Standards", "Yours"]


def test_every_released_name_still_finds_its_preset():
    names = "pink white brown blue violet warm bright air weight next-door telephone surf touch"
    names += " harmonic-tremolo soften-peaks speech-noise x-curve riaa inverse-riaa"
    assert len({find_preset(name).path for name in names.split()}) == 19


def test_a_filter_that_is_off_is_saved_and_is_not_in_the_curve():
    settings = Settings().changed(
        bells=[(63, -6, 4, False), (250, 3, 1)], high_pass=(30, 24, False)
    )
    path = save_preset("Half off", settings).path
    assert json.loads(path.read_text())["settings"]["high_pass"]["on"] is False
    again = Settings().changed(**read_preset(path).values).changed(**{"bells.1.gain_db": -9})
    assert again.bells == ((63, -9, 4, False), (250, 3, 1))
    assert (curve_of(again).bells, curve_of(again).high_pass) == (((250, 3, 1),), None)
    with pytest.raises(SpectiltError, match='"on" of Bell 1 must be true or false'):
        read_preset(write(path, {"bells": [[63, -6, 4, "no"]]}))


@pytest.mark.parametrize(
    ("colour", "slope"),
    [("brown", -6.0206), ("pink", -3.0103), ("white", 0), ("blue", 3.0103), ("violet", 6.0206)],
)
def test_the_colours_are_exact_whatever_was_set_before(colour, slope):
    settings = UNUSUAL.changed(**find_preset(colour).values)
    assert settings.slope_db_per_octave == pytest.approx(slope, abs=1e-4)
    assert (settings.band_hz, settings.edges) == ((20, 20000), "exact")
    assert settings.bends == settings.bells == ()
    assert settings.lfo_depth_db_per_octave == settings.envelope_depth_db_per_octave == 0


def test_no_factory_preset_touches_the_level():
    for preset in list_presets():
        assert not {"gain_db", "auto_gain"} & preset.values.keys()


def test_a_file_that_sets_nothing_still_decides_all_but_the_level(tmp_path):
    """Fails when a setting is added without saying what older files mean by its absence."""
    values = read_preset(write(tmp_path / "bare.json", {})).values
    assert Settings().preset_values().keys() - values.keys() == {"gain_db", "auto_gain"}


def test_a_saved_preset_brings_back_the_sound_exactly():
    preset = save_preset("Mine", UNUSUAL.changed(mute=True, level_dbfs=-12))
    assert find_preset("Mine") == preset
    assert Settings().changed(**preset.values) == UNUSUAL
    assert preset.matches(UNUSUAL)
    assert not preset.matches(UNUSUAL.changed(pivot_hz=78))


def test_a_written_curve_comes_back_whole_and_leaves_the_gain_alone(tmp_path):
    curve = Curve(-0.5, (30, 16000), "shelf", 800, [(200, 1.5)], [(63, -6, 4)])
    written = write_curve(tmp_path / "room.json", "Room", curve, "Left")
    assert read_preset(tmp_path / "room.json") == written
    settings = UNUSUAL.changed(**written.values)
    assert (curve_of(settings), settings.gain_db, settings.modulators) == (curve, -24, [])


def test_any_name_is_kept_apart_in_a_file_that_every_system_takes(config_dir):
    for index, name in enumerate(NAMES):
        save_preset(name, Settings(gain_db=-index))
    assert [find_preset(name).values["gain_db"] for name in NAMES] == [
        -index for index in range(len(NAMES))
    ]
    assert sorted(preset.name for preset in own_presets()) == sorted(NAMES)
    files = [path for path in config_dir.parent.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {user_folder()}
    for path in files:
        assert re.fullmatch(r"[a-z0-9-]{1,64}\.json", path.name)
        assert not re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", PureWindowsPath(path).stem)


@pytest.mark.parametrize(("saved", "typed"), [("Cafe\u0301 ", "Café"), ("a\udcff", "a\udcff")])
def test_a_name_is_found_however_the_system_encodes_it(saved, typed):
    assert save_preset(saved, UNUSUAL) == find_preset(typed) == user_preset(typed)


@pytest.mark.parametrize("name", ["", " \n", "n" * 201])
def test_a_name_must_be_there_and_not_endless(name):
    with pytest.raises(SpectiltError, match="1 to 200 characters"):
        save_preset(name, Settings())


def test_a_preset_is_replaced_only_when_asked():
    write(user_folder() / "Copied in.JSON", {"gain_db": -1}, name="Mine", description="Kept")
    with pytest.raises(SpectiltError, match="already have"):
        save_preset("Mine", UNUSUAL)
    assert find_preset("Mine").values["gain_db"] == -1
    save_preset("Mine", UNUSUAL, replace=True)
    (preset,) = own_presets()
    assert (preset.values["gain_db"], preset.description) == (-24, "Kept")


def test_case_is_ignored_until_it_tells_presets_apart():
    assert find_preset("NEXT-DOOR").name == "Next door"
    save_preset("loud", Settings())
    assert find_preset("LOUD").name == "loud"
    save_preset("Loud", Settings())
    with pytest.raises(SpectiltError, match="Type one exactly: 'Loud', 'loud'"):
        find_preset("LOUD")


def test_the_users_preset_comes_before_the_factorys_until_deleted():
    mine = save_preset("Warm", UNUSUAL)
    assert find_preset("Warm") == find_preset("warm") == mine
    delete_preset(mine)
    assert find_preset("Warm").factory


def test_only_the_users_own_can_be_deleted(tmp_path):
    elsewhere = write_preset(tmp_path / "shared.json", "Shared", UNUSUAL)
    with pytest.raises(SpectiltError, match="not one of your presets"):
        delete_preset(elsewhere)
    assert elsewhere.path.exists()


def test_a_file_is_found_by_its_path_and_named_after_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "Dark hall.json", {"slope_db_per_octave": "−4,5 dB/oct", "high_hz": "8k"})
    for given in ("Dark hall.json", Path("Dark hall.json")):
        preset = find_preset(given)
        assert preset.name == "Dark hall"
        assert (preset.values["slope_db_per_octave"], preset.values["high_hz"]) == (-4.5, 8000)


@pytest.mark.parametrize("name", ["nothing", "", "a\0\nb", "n" * 5000], ids=len)
def test_an_unknown_name_lists_the_choices_in_one_line(name):
    with pytest.raises(SpectiltError, match=r"no preset or file named .*'Pink'") as caught:
        find_preset(name)
    assert str(caught.value).isprintable()


def test_a_broken_file_hides_no_other_and_is_never_overwritten():
    broken = save_preset("First", UNUSUAL).path
    save_preset("Second", UNUSUAL)
    broken.write_text("{")
    (user_folder() / "._second-preset.json").write_bytes(b"\0\5\x16\7")  # left by macOS
    (user_folder() / "folder.json").mkdir()
    problems = []
    assert list_presets(problems.append)[-1].name == "Second"
    assert len(problems) == 1
    assert f"{broken}, line 1" in problems[0]
    with pytest.raises(SpectiltError, match=r"could not be read: .*first-preset\.json"):
        find_preset("First")
    save_preset("First", UNUSUAL)
    assert broken.read_text() == "{"


@pytest.mark.parametrize(
    ("settings", "rest", "message"),
    [
        ({"slope": 1}, {}, 'is "slope_db_per_octave" meant'),
        ({"pivto_hz": 1}, {}, 'is "pivot_hz" meant'),
        ({"mute": False}, {}, "no setting named 'mute'"),
        ({"self": 1}, {}, "no setting named 'self'"),
        ({"gain_db": 61}, {}, '"gain_db": Gain must be from'),
        ({"gain_db": float("nan")}, {}, "Gain must be from"),
        ({"low_hz": 30000}, {}, "low limit must be below"),
        ({"bends": {"frequency_hz": 1}}, {}, '"bends": the bends must be a list'),
        ({"bends": [[100, 1]] * 7}, {}, "at most 6 bends, not 7"),
        ({"bells": [{"frequency_hz": 1, "gain_db": 2}]}, {}, "Bell 1 must give .*gain_db, q"),
        ({"bells": [[100, 1, 1], [100, 25, 1]]}, {}, "Bell 2 gain must be from"),
        ({"bells.1.q": 1}, {}, "no setting named"),
        (None, {}, '"settings" must be there'),
        ({}, {"name": 3}, '"name" must be text'),
        ({"high_pass": [30, 20]}, {}, "High-pass slope must be a multiple of 6"),
        ({"low_pass": 9000}, {}, "Low-pass must give frequency_hz, db_per_octave"),
        ({"bells": [[99, 1, 1]] * 20, "low_shelves": [[99, 1, 1]]}, {}, "20 bells and shelves"),
        ({}, {"version": 4}, "newer Spectilt"),
        ({}, {"description": "x" * 70000}, "limit of 64 KiB"),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, settings, rest, message):
    with pytest.raises(SpectiltError, match=rf"bad\.json.*{message}"):
        find_preset(str(write(tmp_path / "bad.json", settings, **rest)))


def test_a_config_folder_that_cannot_be_made_leaves_the_factory_presets(config_dir):
    config_dir.write_text("a file in the way")
    with pytest.raises(SpectiltError, match="SPECTILT_CONFIG_DIR"):
        save_preset("Mine", UNUSUAL)
    assert find_preset("Pink").factory


def test_a_mangled_file_is_valid_or_refused_in_one_line(tmp_path):
    generator = random.Random(1)
    path = write_preset(tmp_path / "fuzz.json", "Fuzz", UNUSUAL).path
    whole, opened = path.read_bytes(), 0
    pieces = [b"", b"9", b"-", b"e999", b"NaN", b"null", b"[]", b"{}", b'"', b"\\ud800", b"\xff"]
    for _ in range(600):
        start = generator.choice([found.end() for found in re.finditer(rb': "?|\d', whole)])
        end = start + generator.randrange(5)
        path.write_bytes(whole[:start] + generator.choice(pieces) + whole[end:])
        try:
            Settings().changed(**read_preset(path).values)
            opened += 1
        except SpectiltError as error:
            assert str(error).isprintable()
    assert 20 < opened < 580
