"""People's controller layouts hold these addresses. Add to the table; never change a row."""

import re
from pathlib import Path

import pytest

from spectilt.app.remote.osc_messages import ADDRESSES, change_for

PUBLISHED = [
    ("/spectilt/slope", -4.5, "slope_db_per_octave", -4.5),
    ("/spectilt/alpha", 1, "slope_db_per_octave", pytest.approx(6.0206)),
    ("/spectilt/low", 100, "low_hz", 100),
    ("/spectilt/high", 8000, "high_hz", 8000),
    ("/spectilt/pivot", 500, "pivot_hz", 500),
    ("/spectilt/edges", "cut", "edges", "cut"),
    ("/spectilt/edges", 0, "edges", "shelf"),
    ("/spectilt/edges", 1, "edges", "exact"),
    ("/spectilt/edges", 2, "edges", "cut"),
    ("/spectilt/source", "file", "source", "file"),
    ("/spectilt/source", 0, "source", "noise"),
    ("/spectilt/source", 1, "source", "input"),
    ("/spectilt/source", 2, "source", "file"),
    ("/spectilt/source", 3, "source", "system"),
    ("/spectilt/level", -30, "level_dbfs", -30),
    ("/spectilt/gain", -6, "gain_db", -6),
    ("/spectilt/auto_gain", 0, "auto_gain", False),
    ("/spectilt/lfo_rate", 5, "lfo_rate_hz", 5),
    ("/spectilt/lfo_depth", 2, "lfo_depth_db_per_octave", 2),
    ("/spectilt/envelope_depth", -3, "envelope_depth_db_per_octave", -3),
    ("/spectilt/envelope_release", 80, "envelope_release_ms", 80),
    ("/spectilt/loop", 0, "loop", False),
    ("/spectilt/bypass", 1, "bypass", True),
    ("/spectilt/mute", 1, "mute", True),
    ("/spectilt/bends", 2, "bends.count", 2),
    ("/spectilt/bells", 0, "bells.count", 0),
]
for n in range(1, 7):
    PUBLISHED += [
        (f"/spectilt/bend/{n}/frequency", 2000, f"bends.{n}.frequency_hz", 2000),
        (f"/spectilt/bend/{n}/change", -3, f"bends.{n}.change_db_per_octave", -3),
    ]
for n in range(1, 21):
    PUBLISHED += [
        (f"/spectilt/bell/{n}/frequency", 63, f"bells.{n}.frequency_hz", 63),
        (f"/spectilt/bell/{n}/gain", -6, f"bells.{n}.gain_db", -6),
        (f"/spectilt/bell/{n}/q", 4, f"bells.{n}.q", 4),
    ]
for side in "low", "high":
    PUBLISHED += [
        (f"/spectilt/{side}_shelves", 0, f"{side}_shelves.count", 0),
        (f"/spectilt/{side}_pass", 1, f"{side}_pass.count", 1),
        (f"/spectilt/{side}_pass/frequency", 90, f"{side}_pass.1.frequency_hz", 90),
        (f"/spectilt/{side}_pass/slope", 24, f"{side}_pass.1.db_per_octave", 24),
    ]
    for n in range(1, 21):
        PUBLISHED += [
            (f"/spectilt/{side}_shelf/{n}/frequency", 63, f"{side}_shelves.{n}.frequency_hz", 63),
            (f"/spectilt/{side}_shelf/{n}/gain", -6, f"{side}_shelves.{n}.gain_db", -6),
            (f"/spectilt/{side}_shelf/{n}/q", 0.7, f"{side}_shelves.{n}.q", 0.7),
        ]
PUBLISHED += [
    ("/spectilt/apply_to", "side", "apply_to", "side"),
    ("/spectilt/apply_to", 0, "apply_to", "both"),
    ("/spectilt/apply_to", 1, "apply_to", "mid"),
    ("/spectilt/apply_to", 2, "apply_to", "side"),
    ("/spectilt/preset", "Warm", "preset", "Warm"),
    ("/spectilt/preset", 3.0, "preset", 3),
    ("/spectilt/slot", "b", "slot", "B"),
    ("/spectilt/slot", 0, "slot", "A"),
    ("/spectilt/slot", 1, "slot", "B"),
]


@pytest.mark.parametrize(("address", "argument", "field", "value"), PUBLISHED)
def test_a_published_address_keeps_its_meaning(address, argument, field, value):
    assert change_for(address, argument) == (field, value)


def test_every_address_is_pinned():
    assert ADDRESSES.keys() == {row[0] for row in PUBLISHED}


def test_the_manual_lists_every_address():
    manual = (Path(__file__).parents[2] / "docs" / "remote-control.md").read_text("utf-8")
    listed = set(re.findall(r"^\| `(/spectilt/[\w/]+)`", manual, re.MULTILINE))
    assert listed == {re.sub(r"\d+", "N", address) for address in ADDRESSES}
