import json

import pytest

from spectilt.app.correction import store
from spectilt.app.correction.active import ActiveCorrection
from spectilt.app.correction.correction import ALL, ChannelCorrection, Correction
from spectilt.app.errors import SpectiltError
from spectilt.app.hardware.output import Output
from spectilt.app.notices import NoticeQueue
from spectilt.dsp.curve import Curve

SPEAKERS = Output("alsa_output.pci", "analog-output-speaker", "Speakers")
HEADPHONES = Output("alsa_output.pci", "analog-output-headphones", "Headphones")
QUIET = Correction("Quiet", {ALL: ChannelCorrection(Curve(-1.0), -6.0)})


@pytest.mark.parametrize("name", ["CON", "../x", "a\nb <i>", "耳機" * 200, "\udcff"])
def test_any_name_of_an_output_is_kept_apart_from_others(name):
    store.write_correction(Output(name), QUIET)
    assert store.read_correction(Output(name, label="renamed")) == QUIET
    assert store.read_correction(Output(name + "?")) is None
    assert store.read_correction(Output(name, "port")) is None


def test_the_correction_follows_the_port_and_comes_back_at_the_next_start():
    active, seen = ActiveCorrection(NoticeQueue()), []
    active.observe(lambda: seen.append((active.output, active.current)))
    active.follow(HEADPHONES)
    active.assign(QUIET)
    active.follow(SPEAKERS)
    active.follow(HEADPHONES)
    assert seen == [(HEADPHONES, None), (HEADPHONES, QUIET), (SPEAKERS, None), (HEADPHONES, QUIET)]
    active.switch(False)
    assert store.read_correction(HEADPHONES) == Correction("Quiet", QUIET.channels, False)
    store.remove_correction(HEADPHONES)
    active.reload()
    assert active.current is None and not store.stored_outputs()


def test_with_no_output_there_is_nothing_to_assign_to():
    with pytest.raises(SpectiltError, match="no output"):
        ActiveCorrection(NoticeQueue()).assign(QUIET)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer"),
        ('"gain_db": -6.0', '"gain_db": 600', "gain_db"),
        ('"gain_db": -6.0', '"gain_db": 1' + "0" * 400, "too large"),
        ('"delay_ms": 0.0', '"delay": 0.0', "delay"),
        ('"bells": []', '"bells": [3]', "bells"),
        ('"enabled": true', '"enabled": "no"', "enabled"),
        ('"edges": "shelf"', '"edges": []', "edges"),
        ("}\n", "", "JSON"),
    ],
)
def test_a_damaged_file_is_reported_once_and_kept(old, new, cause):
    store.write_correction(SPEAKERS, QUIET)
    path, notices = store.path_of(SPEAKERS), NoticeQueue()
    path.write_text(damaged := path.read_text().replace(old, new))
    active = ActiveCorrection(notices)
    active.follow(SPEAKERS)
    active.reload()
    [notice] = notices.take()
    assert active.current is None and cause in notice.message and notice.holds()
    active.assign(QUIET)
    assert path.with_suffix(".bak").read_text() == damaged and not notice.holds()
    assert json.loads(path.read_text())["name"] == "Quiet"
