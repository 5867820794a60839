import random

import numpy as np
import pytest

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.calibration import read_calibration
from spectilt.app.measure.files.table import MAX_BYTES
from spectilt.app.measure.microphone_profile import MicrophoneProfile

ROWS = [("10.054", "-3.5"), ("100", "-0.75"), ("1000", "0"), ("12345.5", "2.25")]


def table(separator="\t", decimal=".", quote="", end=""):
    rows = ([f"{quote}{cell.replace('.', decimal)}{quote}" for cell in row] for row in ROWS)
    return "".join(f"{separator.join(row)}{end}\n" for row in rows)


SHAPES = {
    "tabs": table(),
    "spaces": table("   "),
    "commas": table(","),
    "commas and spaces": table(", "),
    "semicolons, decimal commas": table(";", ","),
    "tabs, decimal commas": table("\t", ","),
    "spaces, decimal commas": table(" ", ","),
    "quoted cells": table(",", ",", '"'),
    "phase": table(end="\t-12.5"),
    "phase, commas": table(",", end=",-12"),
    "quoted header": f'"Sens Factor =-.8643dB, SERNO: 1234567"\n"90-degree file"\n{table()}',
    "sensitivity": f"*1000Hz\t-41.1\n\t\n{table()}",
    "comments": f"% 1 2\n; 3 4\n# 5 6\n* 7 8\n{table()}",
    "heading and footer": f"2024 calibration\nHz\tdB\n{table()}End of data\n",
    "comments after rows": table(" ", end=" ; measured") + "# 9 9",
    "units": table(" Hz ", end=" dB"),
    "no leading zero": table().replace("-0.", "-."),
    "true minus": table().replace("-", "−"),
    "exponents": table().replace("1000", "1.0E+03"),
    "thousands": table().replace("1000", "1,000").replace("12345", "12,345"),
    "thousands, decimal commas": table(";", ",").replace("1000", "1.000").replace("123", "12 3"),
    "falling": "\n".join(reversed(table().split("\n"))),
    "a row for DC": f"0\t-99e-1\n{table()}",
    "CRLF": table().replace("\n", "\r\n"),
    "CR": table().replace("\n", "\r"),
}


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "microphone.txt"
    path.write_bytes(text.encode(encoding))
    return read_calibration(path)


def assert_clean(calibration):
    assert calibration.frequencies_hz.tolist() == [10.054, 100, 1000, 12345.5]
    assert calibration.levels_db.tolist() == [-3.5, -0.75, 0, 2.25]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_reads_as_the_clean_file(tmp_path, shape):
    assert_clean(read(tmp_path, SHAPES[shape]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_encoding_reads_as_the_clean_file(tmp_path, encoding):
    assert_clean(read(tmp_path, f"* 90° für\n{table()}", encoding))


def test_values_are_subtracted_in_log_frequency_and_the_ends_are_held(tmp_path):
    calibration = read(tmp_path, "100 -2\n10000 4\n")
    calibration_gain_db = MicrophoneProfile(calibration).calibration_gain_db(
        np.array([0, 20, 100, 1000, 10000, 20000.0])
    )
    np.testing.assert_allclose(calibration_gain_db, [2, 2, 2, -1, -4, -4])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("Dear customer,\nthank you.", "no rows"),
        ("1000 0", "no rows"),
        ("20 1\n3O 2\n400 3", "line 2"),
        ("20 1\nnan 2\n400 3", "line 2"),
        ("20 (1)\n30 2\n400 3", "line 1"),
        ("20 1\n30 2\n400", "line 3"),
        ("20,5,-1,5\n400,5,1,5", "line 1: commas"),
        ("20 1\n400 2\n30 3\n500 1\n600 1", "line 3: 30 Hz is out of order"),
        ("0.02 1\n20 2", "not kHz"),
        ("20 94\n2000 95", "deviation"),
        ("20 1\n1e999 1", "line 2"),
        ("20 1 " * 500, "too long"),
        ("1" * (MAX_BYTES + 1), "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(SpectiltError, match=cause):
        read(tmp_path, text)


def test_fuzzed_files_are_read_or_refused(tmp_path):
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        text = list(chance.choice(list(SHAPES.values())))
        for _ in range(chance.randint(1, 4)):
            text.insert(chance.randrange(len(text)), chance.choice("0189.,;-+e\t \n\"'*|\0٣²"))
            del text[chance.randrange(len(text))]
        try:
            calibration = read(tmp_path, "".join(text))
        except SpectiltError as error:
            assert "\n" not in str(error)
            outcomes.add("refused")
        else:
            assert np.all(
                np.abs(MicrophoneProfile(calibration).calibration_gain_db(np.geomspace(1, 1e5, 20)))
                <= 60
            )
            outcomes.add("read")
    assert outcomes == {"read", "refused"}
