import random
from types import SimpleNamespace

import pytest

from spectilt.app.model import MAX_UNDO_STEPS, Model
from spectilt.app.settings import Settings
from support.shape import undone_gains_db


@pytest.fixture
def model():
    return Model(Settings())


def test_an_observer_hears_the_present_and_each_real_change(model):
    heard = []
    model.observe(lambda settings: heard.append(settings.gain_db))
    for gain_db in (1, 1, 2):
        model.set(gain_db=gain_db)
    model.undo()
    assert heard == [0, 1, 2, 1]


def test_a_bad_value_changes_nothing(model):
    with pytest.raises(ValueError, match="Pivot"):
        model.set(gain_db=3, pivot_hz=-1)
    assert model.values == Settings()
    assert not model.can_undo


def test_a_gesture_is_one_step_and_an_empty_one_is_none(model):
    for gains_db in ((1, 2, 3), (), (4, 5)):
        model.begin_gesture()
        for gain_db in gains_db:
            model.set(gain_db=gain_db)
        model.end_gesture()
    model.undo()
    assert model.values.gain_db == 3
    model.undo()
    assert model.values == Settings()
    assert not model.can_undo


def test_undo_never_unmutes_or_raises_the_noise(model):
    model.set(gain_db=3)
    model.set(mute=True, level_dbfs=-50)
    model.undo()
    assert model.values == Settings(mute=True, level_dbfs=-50)


def test_the_history_is_bounded(model):
    for step in range(MAX_UNDO_STEPS + 10):
        model.set(pivot_hz=2000 + step)
    while model.can_undo:
        model.undo()
    assert model.values.pivot_hz == 2009


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("spectilt.app.model.time", clock)
    return clock


def test_a_long_burst_is_one_step_and_a_pause_begins_the_next(model, clock):
    for gain_db in range(1, 31):
        clock.now += 1 if gain_db == 21 else 0.1
        model.set_in_burst(gain_db=gain_db)
    assert undone_gains_db(model) == [20, 0]


def test_a_change_by_hand_or_an_undo_ends_a_burst(model, clock):
    model.set_in_burst(gain_db=1)
    model.set(gain_db=2)
    model.set_in_burst(gain_db=3)
    model.undo()
    model.set_in_burst(gain_db=4)
    model.set_in_burst(gain_db=5)
    assert not model.can_redo
    assert undone_gains_db(model) == [2, 1, 0]


def test_a_burst_does_not_splinter_a_drag(model, clock):
    model.begin_gesture()
    for step in range(1, 10):
        clock.now += 1
        model.set(gain_db=step)
        model.set_in_burst(pivot_hz=100 * step)
    model.end_gesture()
    assert undone_gains_db(model) == [0]


def test_undo_and_redo_walk_a_plain_list_of_states(model):
    generator = random.Random(1)
    states, at = [model.values], 0
    for _ in range(1000):
        action = generator.choice(["undo", "redo", "low_hz", "high_hz"])
        if action == "undo":
            model.undo()
            at = max(at - 1, 0)
        elif action == "redo":
            model.redo()
            at = min(at + 1, len(states) - 1)
        else:
            model.set(**{action: generator.uniform(20, 20000)})
            if model.values != states[at]:
                states, at = [*states[: at + 1], model.values], at + 1
        assert model.values == states[at]
        assert (model.can_undo, model.can_redo) == (at > 0, at < len(states) - 1)
