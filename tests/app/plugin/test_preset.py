import struct

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.plugin.preset import read_vstpreset, vstpreset_of
from spectilt.app.settings import Settings
from spectilt.app.stored.presets import list_presets
from spectilt.ui.cli.main import main
from support.plugin import plugin_settings


def test_every_factory_preset_and_a_full_curve_come_back_exactly(tmp_path):
    full = {
        "bells": [(50.0 * n, -n, 0.3 * n, n % 3 > 0) for n in range(1, 19)],
        "low_shelves": [(80, 3, 0.7)],
        "high_shelves": [(9000, -2, 0.7, False)],
        "bends": [(100.0 * n, n - 3.5) for n in range(1, 7)],
        "high_pass": (30, 12),
        "low_pass": (15000, 42, False),
    }
    path = tmp_path / "Tilt.vstpreset"
    for values in [full, *(preset.values for preset in list_presets())]:
        settings = Settings().changed(**values)
        path.write_bytes(vstpreset_of(settings))
        assert read_vstpreset(path).values == settings.preset_values()


def test_export_writes_one_and_preset_opens_it(tmp_path, capsys):
    first, second = str(tmp_path / "first.vstpreset"), tmp_path / "second.vstpreset"
    assert main(["export", first, "--format", "vstpreset", "--slope", "2", "--gain", "-3"]) == 0
    assert main(["export", str(second), "--format", "vstpreset", "--preset", first]) == 0
    expected = plugin_settings(slope_db_per_octave=2.0, gain_db=-3.0)
    assert read_vstpreset(second).values == expected.preset_values()
    assert "left out" not in capsys.readouterr().err


def test_a_bad_file_is_told_by_its_cause(tmp_path):
    good, path = vstpreset_of(Settings()), tmp_path / "bad.vstpreset"
    for cause, data in {
        "not a VST3 preset": b"",
        "cut short": good[:-5],
        "another plug-in": good[:8] + b"0" * 32 + good[40:],
        "newer Spectilt": good[:56] + b"\2" + good[57:],
        "Slope must be from": good[:72] + struct.pack("<d", np.nan) + good[80:],
        "over the limit": good + bytes(1 << 20),
    }.items():
        path.write_bytes(data)
        with pytest.raises(SpectiltError, match=cause):
            read_vstpreset(path)


def test_random_damage_is_an_error_or_a_valid_preset(tmp_path):
    random, path, refused = np.random.default_rng(0), tmp_path / "damaged.vstpreset", 0
    for _ in range(300):
        data = bytearray(vstpreset_of(Settings()))
        data[random.integers(-40, 200)] = random.integers(256)
        path.write_bytes(data)
        try:
            Settings().changed(**read_vstpreset(path).values)
        except SpectiltError:
            refused += 1
    assert refused > 100
