import copy
import json
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.measurement_file import (
    SavedMeasurement,
    read_saved_measurement,
    save_measurement,
)
from spectilt.app.measure.level_scale import LevelScale
from spectilt.app.speakers import Speaker
from support.measurements import CURVE, PINK, SETTINGS, correction, trace


def test_everything_comes_back(tmp_path):
    details = {"spl_offset_db": 110.5, "clipped": True, "visible": False, "seats": 3}
    details |= {"speaker": Speaker.REAR_LEFT, "seat": 2, "replaceable": True}
    details |= {"stimulus": replace(PINK, correction=CURVE), "calibration": "Mikrofon ü.txt"}
    saved = trace("<b>Süd\n", background=trace("", -80).spectrum, **details)
    saved.spectrum.cells[:5] = 0
    save_measurement(tmp_path / "room.json", SavedMeasurement([saved, trace("B")], [correction(1)]))
    read = read_saved_measurement(tmp_path / "room.json")
    first, second = read.traces
    assert {key: getattr(first, key) for key in details} == details
    assert (first.name, first.spectrum.averaged_seconds) == (saved.name, 7.5)
    np.testing.assert_allclose(first.spectrum.cells, saved.spectrum.cells, rtol=2e-4)
    np.testing.assert_allclose(first.background.cells, saved.background.cells, rtol=2e-4)
    assert (second.background, second.spl_offset_db, second.stimulus) == (None, None, PINK)
    (again,) = read.corrections
    assert (again.curve, again.speaker, again.range_hz) == (CURVE, 1, (40, 900))
    assert again.is_for(SETTINGS, SETTINGS.target_with(None))
    assert again.predicted_db_rms == pytest.approx(correction(1).predicted_db_rms, abs=1e-3)


def test_the_file_has_the_keys_of_its_version(tmp_path):
    sample = Path(__file__).parents[3] / "compatibility" / "measurement-3.json"
    save_measurement(tmp_path / "again.json", read_saved_measurement(sample))
    assert json.loads((tmp_path / "again.json").read_bytes()) == json.loads(sample.read_bytes())


def test_version_2_tells_seats_and_replaceable_checks_by_their_names(tmp_path):
    given = "Position 3", "Speaker 5 position 12", "Left after (2)", "After", "After dinner"
    save_measurement(tmp_path / "room.json", SavedMeasurement([trace(name) for name in given]))
    document = json.loads((tmp_path / "room.json").read_bytes()) | {"version": 2}
    for each in document["traces"]:
        del each["seat"], each["replaceable"]
    (tmp_path / "room.json").write_text(json.dumps(document))
    traces = read_saved_measurement(tmp_path / "room.json").traces
    assert [each.seat for each in traces] == [3, 12, None, None, None]
    assert [each.replaceable for each in traces] == [False, False, True, True, False]


def test_fuzzed_files_are_refused_or_usable(tmp_path):
    path, whole = tmp_path / "room.json", correction()
    one = replace(whole.predicted, background=whole.before.spectrum.with_gain(-30))
    save_measurement(path, SavedMeasurement([one], [whole], one, {"a": one.spectrum}, whole.target))
    document, chance, outcomes = json.loads(path.read_bytes()), random.Random(2), set()
    junk = [None, True, -1, 0, 5000, 1e300, 10**400, float("nan"), "", "x", [], [1, 2], {}, [[]]]
    for _ in range(150):
        mutated = copy.deepcopy(document)
        holder, key = mutated, chance.choice([*document, "traces", "corrections"][2:])
        while holder[key] and isinstance(holder[key], dict | list) and chance.random() < 0.9:
            holder = holder[key]
            key = chance.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = chance.choice(junk)
        path.write_text(json.dumps(mutated), "utf-8")
        try:
            saved = read_saved_measurement(path)
        except SpectiltError as error:
            assert "room.json" in str(error)
            outcomes.add("refused")
            continue
        for each in saved.traces:
            each.fit((100, 10000))
            assert np.isfinite(LevelScale().curve(each)[1]).all()
        for each in saved.corrections:
            assert np.isfinite([each.boost_db, each.predicted_db_rms or 0]).all()
        outcomes.add("read")
    assert outcomes == {"read", "refused"}
