import math

import pytest

from spectilt.app.parameters import Number, parameters_of
from spectilt.app.settings import Settings

TABLE = parameters_of(Settings)
NUMBERS = {key: each for key, each in TABLE.items() if isinstance(each, Number)}
each_number = pytest.mark.parametrize("number", NUMBERS.values(), ids=NUMBERS)


def test_every_default_passes_its_own_check():
    defaults = {key: each.default for key, each in TABLE.items()}
    assert Settings().changed(**defaults) == Settings()


@each_number
def test_a_position_and_its_value_convert_both_ways(number):
    for step in range(101):
        assert number.to_position(number.from_position(step / 100)) == pytest.approx(step / 100)
    ends = number.from_position(-1), number.from_position(2)
    assert ends == pytest.approx(number.span or number.limits)


@each_number
def test_nudging_stops_at_the_limits(number):
    low, high = number.limits
    assert (number.nudge(low, -1), number.nudge(high, 1)) == (low, high)


@each_number
def test_only_numbers_within_the_limits_pass(number):
    low, high = number.limits
    for bad in (low - 0.01, high + 0.01, math.nan, math.inf, 10**400, True, None, [1]):
        with pytest.raises(ValueError, match=number.label):
            number.check(bad)


def test_a_frequency_slider_is_logarithmic_and_nudged_by_semitones():
    assert TABLE["pivot_hz"].from_position(1 / 3) == pytest.approx(200)
    assert TABLE["pivot_hz"].nudge(440, 12) == pytest.approx(880)


def test_a_whole_number_is_an_int():
    order = Number(label="Order", help="", default=4, limits=(1, 20), whole=True)
    assert repr(order.from_position(0.3)) == "7"
    assert order.format(7) == "7"


def test_typed_text_is_understood():
    settings = Settings().changed(pivot_hz="1.5 kHz", edges=" Shelf ")
    assert (settings.pivot_hz, settings.edges) == (1500, "shelf")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"edges": "soft"}, "one of shelf, exact, cut"),
        ({"edges": ["cut"]}, "one of shelf, exact, cut"),
        ({"mute": 1}, "true or false"),
        ({"volume": 1}, "no setting named 'volume'"),
        ({"low_hz": 500, "high_hz": 500}, "low limit must be below"),
    ],
)
def test_a_bad_change_says_what_is_allowed(changes, message):
    with pytest.raises(ValueError, match=message):
        Settings().changed(**changes)


def test_one_band_limit_stops_short_of_the_other():
    settings = Settings().changed(low_hz=200, high_hz=1000)
    assert 200 < settings.changed(low_hz=5000).low_hz < 1000
    assert 200 < settings.changed(high_hz=20).high_hz < 1000


def test_one_number_of_a_table_is_set_by_its_key_and_missing_rows_are_neutral():
    settings = Settings().changed(bells=[(63, -6, 4)], **{"bells.3.gain_db": "2 dB"})
    assert settings.bells == ((63, -6, 4), (1000, 0, 1), (1000, 2, 1))
    assert (settings.get("bells.1.q"), settings.get("bells.4.q")) == (4, None)
    assert settings.changed(**{"bells.count": 1, "bells.1.q": 2}).bells == ((63, -6, 2),)
    with pytest.raises(ValueError, match="no setting named"):
        settings.changed(**{"bells.21.q": 1})


def test_a_preset_holds_nothing_that_starts_or_reroutes_sound():
    assert not {"source", "level_dbfs", "mute", "bypass"} & Settings().preset_values().keys()
