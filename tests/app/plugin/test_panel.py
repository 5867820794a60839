"""What a host's own panel shows, and what it takes when typed."""

import pytest

from spectilt.app.values import parse_number
from support.plugin import Host, state

IS_BYPASS = 1 << 16


@pytest.fixture(scope="module")
def host(plugin):
    return Host(plugin)


def test_the_main_controls_come_first_and_read_well(host):
    rows = [f"{title}: {host.shown(title)} {info['unit']}" for title, info in host.infos.items()]
    assert [row.strip() for row in rows[:9] + rows[13:16] + rows[19:24]] == [
        *("Slope: 0.00 dB/oct", "Low: 20.0 Hz", "High: 20000 Hz", "Pivot: 1000 Hz", "Edges: Shelf"),
        *("Gain: 0.0 dB", "Auto gain: Off", "Apply to: Both", "Bypass: Off"),
        *("High-pass on: Off", "High-pass frequency: 30.0 Hz", "High-pass slope: 12 dB/oct"),
        *("Filter 1 on: On", "Filter 1 type: Bell", "Filter 1 frequency: 1000 Hz"),
        *("Filter 1 gain: 0.0 dB", "Filter 1 Q: 1.00"),
    ]
    assert [title for title, info in host.infos.items() if info["flags"] & IS_BYPASS] == ["Bypass"]


def test_what_is_shown_can_be_typed_back(host):
    for title, info in host.infos.items():
        assert host.shown(title, info["default"]) == host.shown(title)
        for position in 0, 0.01, 0.125, 0.3, 0.499, 0.77, 0.999, 1:
            text = host.shown(title, position)
            for typed in text, f"{text} {info['unit']}":
                assert host.shown(title, host.position(title, host.typed(title, typed))) == text


@pytest.mark.parametrize(
    ("title", "texts"),
    [
        ("Slope", ["-4,5", "−3 dB/oct", "PINK", " +.5 ", "10 dB/decade", "1,500", "2."]),
        ("Pivot", ["1k", "1.5 kHz", "440hz", "1,500 k", "31,5"]),
        ("Release", ["0.3 s", "150ms"]),
    ],
)
def test_typed_numbers_mean_what_they_do_in_the_window(host, title, texts):
    for text in texts:
        assert host.typed(title, text) == pytest.approx(
            parse_number(text, host.infos[title]["unit"])
        )


def test_names_limits_and_nonsense(host):
    assert host.typed("Filter 3 type", "low SHELF") == host.typed("Auto gain", "on") == 1
    assert host.typed("Gain", "999") == 60 and host.typed("Low-pass slope", "24") == 24
    for text in "", "-", "k", "loud", "1,500", "1 2", "1..2", "3 dB", "nan", "9" * 99, " " * 127:
        assert host.typed("Pivot", text) is None, text


def test_the_host_is_told_of_a_loaded_state(plugin):
    host = Host(plugin, state=state(gain_db=-7.0))
    assert host.restarts == [1 << 2] and host.shown("Gain") == "-7.0"
    assert host.latency_frames == 0
    assert host.close() == 0 and host.handler.references == 1
