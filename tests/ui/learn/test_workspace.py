import math
from dataclasses import asdict, replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.learn.figures import FIGURES
from spectilt.app.learn.lessons import BUILT_IN_LESSONS
from spectilt.app.stored.restore import restore
from spectilt.ui.kit.slider import ValueSlider
from spectilt.ui.kit.theme import theme
from support.window import close_window, open_window, play, wait, wait_until, window

__all__ = ["window"]

Key = Qt.Key
FIRST, SECOND = BUILT_IN_LESSONS.values()
HEAD = 'format = "spectilt-lesson"\nversion = 1\n[[step]]\n'


@pytest.fixture
def learn(window):
    window.show_workspace("learn")
    wait(0.02)
    return window.workspace


def press(learn, key):
    QTest.keyClick(learn.window().focusWidget(), key)


def test_forward_goes_through_every_stage_and_back_retraces_it(learn):
    def shown():
        return learn.step_index, learn.model.values, learn.lesson_panel.answer.isVisible()

    expected = []
    for index, step in enumerate(learn.lesson.steps[:4]):
        expected += [(index, each, False) for each in (step.settings, *step.demonstration)]
        expected.append((index, step.demonstration[-1], True))
    for stage in expected:
        assert shown() == stage
        learn.controls.by_key["level_dbfs"].setFocus()
        press(learn, Key.Key_PageDown)
        assert learn.window().focusWidget() is learn
    for stage in reversed(expected):
        press(learn, Key.Key_PageUp)
        assert shown() == stage


def test_a_click_past_the_end_keeps_what_was_set_up(learn):
    for key in Key.Key_End, Key.Key_A, Key.Key_Up, Key.Key_Right:
        press(learn, key)
    assert (learn.step_index, learn.model.values.alpha) == (9, 0.55)


@pytest.mark.parametrize("presenting", [False, True])
def test_up_and_down_move_the_steps_own_control_and_no_other(window, learn, presenting):
    window.set_presenting(presenting)
    learn.open_lesson(SECOND)
    for index, key, raised in (1, "guard", 1), (6, "fold_ends", True), (11, "bend_alpha", -0.45):
        learn.go_to_step(index)
        press(learn, Key.Key_Up)
        assert learn.model.values == learn.step.settings.changed(**{key: raised})
        press(learn, Key.Key_Down)
        assert learn.model.values == learn.step.settings


@pytest.mark.parametrize("key", [Key.Key_B, Key.Key_Period])
def test_the_blank_key_blacks_out_the_window_until_the_next_key(window, learn, key):
    press(learn, Key.Key_F5)
    wait(0.02)
    next(each for each in learn.findChildren(ValueSlider) if each.isVisible()).setFocus()
    for lifting in key, Key.Key_PageDown, Key.Key_Escape:
        press(learn, key)
        picture = window.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
        assert (np.frombuffer(picture.constBits(), np.uint32) == 0xFF000000).all()
        press(learn, lifting)
        assert not learn.blank_screen.isVisible() and window.appearance.presenting
        assert (learn.stage, learn.model.values) == (0, learn.step.settings)


def test_a_band_is_typed_and_shown_in_radians_and_its_slider_goes_along(learn):
    learn.go_to_step(5)
    learn.model.set(frequency_unit="radians")
    low = learn.controls.by_key["low_hz"]
    for text, hz in ("0.5 Hz", 0.5), ("0.01", 0.01 / math.tau):
        low.start_typing()
        QTest.keyClicks(low.field, text)
        press(learn, Key.Key_Return)
        assert learn.model.values.low_hz == pytest.approx(hz)
    assert low.field.text() == "0.01 rad/s"
    assert 0.2 < low.track.parameter.to_position(hz) < 0.8
    learn.model.set(frequency_unit="hz")
    assert low.field.text() == "0.00159 Hz"


def test_the_answers_never_replace_their_worksheet(window, learn, tmp_path, monkeypatch):
    learn.lesson = replace(learn.lesson, steps=learn.lesson.steps[:1])
    monkeypatch.setattr(window, "choose_target", lambda title, name, kinds: tmp_path / name)
    (export,) = (each for each in learn.commands["File"] if "worksheet" in each.text())
    export.trigger()
    names = sorted(path.name for path in tmp_path.glob("*.pdf"))
    assert names == ["any-slope-answers.pdf", "any-slope-worksheet.pdf"]
    monkeypatch.setattr(window, "choose_target", lambda *_: tmp_path / "one.pdf")
    export.trigger()
    assert any("another name" in message for message in window.notices.messages)


def test_next_stays_under_the_pointer_through_the_whole_lesson(window, learn):
    button, places = learn.lesson_panel.next, set()
    for index in range(len(learn.lesson.steps)):
        learn.go_to_step(index)
        wait(0.01)
        places.add(button.mapTo(window, button.rect().center()).toTuple())
    assert len(places) == 1


def test_controls_are_offered_from_their_step_on_or_with_the_text_put_away(learn):
    offered = []
    for index in range(5):
        learn.go_to_step(index)
        offered.append(learn.controls.by_key["order"].isVisible())
    assert offered == [False] * 3 + [True] * 2
    learn.go_to_step(0)
    assert learn.chart_view.chart.subplots[0].roots is None
    press(learn, Key.Key_L)
    assert learn.controls.by_key["order"].isVisible() and learn.chart_view.chart.subplots[0].roots


def test_a_control_does_not_vanish_as_it_is_turned_off(learn):
    learn.model.set(guard=1, fold_ends=True)
    learn.model.set(guard=0, fold_ends=False)
    assert all(learn.controls.by_key[key].isVisible() for key in ("guard", "fold_ends"))


def test_the_level_is_in_sight_in_a_small_window(learn):
    learn.go_to_step(5)
    wait(0.02)
    track = learn.controls.by_key["level_dbfs"].track
    assert track.visibleRegion().boundingRect() == track.rect()


def test_the_sweep_moves_alpha_until_the_user_sets_it_or_learn_is_left(window, learn):
    learn.go_to_step(3)
    press(learn, Key.Key_S)
    wait_until(lambda: learn.model.values.alpha > -0.45)
    assert learn.sweep.isChecked()
    learn.model.set(alpha=0.9)
    assert not learn.chart_view.sweeping and not learn.sweep.isChecked()
    press(learn, Key.Key_S)
    window.show_workspace("shape")
    assert not learn.chart_view.sweeping


def test_figures_are_presets_and_leave_the_level_and_shape_alone(window, learn):
    window.shape_model.set(slope_db_per_octave=2, low_hz=100)
    before = window.shape_model.values
    learn.model.set(level_dbfs=-50)
    for index, figure in enumerate(FIGURES):
        learn.figures.activated.emit(index + 1)
        assert learn.model.values == figure.settings.changed(level_dbfs=-50)
        assert learn.figures.currentText() == figure.title
    learn.go_to_step(1)
    assert learn.figures.choice is None and learn.model.values.level_dbfs == -50
    window.show_workspace("shape")
    assert window.shape_model.values == before


@pytest.mark.parametrize("lesson", [FIRST, SECOND], ids=["first", "second"])
@pytest.mark.parametrize(("height", "scale"), [(640, 1), (640, 1.2), (768, 1.4)])
def test_every_step_fits_the_smallest_window_with_its_answer(window, learn, lesson, height, scale):
    size, presenting, strip = (1024, height), scale > 1, learn.lesson_panel
    if presenting:
        theme.apply("light", scale)
        learn.presenting_changed(True)
    window.notices.hide()
    window.resize(*size)
    learn.open_lesson(lesson)
    for index in range(len(learn.lesson.steps)):
        learn.go_to_step(index)
        learn.go_to_stage(learn.step.last_stage)
        wait(0.03)
        assert window.size().toTuple() == size
        assert strip.text_area.verticalScrollBar().maximum() == 0
        texts = strip.text_area.findChildren(type(strip.answer))
        assert all(
            each.isVisible() and each.height() >= each.heightForWidth(each.width())
            for each in texts
        )
        assert learn.chart_view.height() > learn.height() / 2
        panel = learn.controls.widget()
        assert presenting or panel.width() <= learn.controls.contentsRect().width()


def test_the_projector_trades_the_side_panel_for_the_steps_controls(window, learn):
    press(learn, Key.Key_F5)
    assert window.appearance.presenting and theme.name == "light" and learn.controls.isHidden()
    learn.open_lesson(SECOND)
    learn.go_to_step(1)
    sliders = learn.lesson_panel.findChildren(ValueSlider)
    assert {each.key for each in sliders if each.isVisible()} == {"guard", "order"}
    window.set_presenting(False)
    assert learn.controls.isVisible() and not any(each.isVisible() for each in sliders)


def test_a_broken_lesson_changes_nothing_and_a_mended_one_keeps_its_step(window, learn, tmp_path):
    path = tmp_path / "mine.TOML"
    path.write_text(HEAD + "[[step]]\n[step.settings]\nalpha = 7\n", encoding="utf-8")
    with pytest.raises(SpectiltError, match="line 6, step 2, alpha"):
        window.open_file(path)
    assert len(learn.lesson.steps) == 10
    path.write_text(HEAD + "[[step]]\n", encoding="utf-8")
    window.open_file(path)
    press(learn, Key.Key_Right)
    path.write_text(HEAD + "[[step]]\ntitle = '<b>Bold</b> & co'\n", encoding="utf-8")
    press(learn, Key.Key_R)
    assert learn.lesson_panel.title.text() == "<b>Bold</b> & co"


def test_a_teachers_markup_is_drawn_as_text(window, learn, tmp_path):
    red = QImage(40, 40, QImage.Format.Format_RGB32)
    red.fill(0xFFFF0000)
    red.save(str(tmp_path / "red.png"))
    tag = f'<img src="{(tmp_path / "red.png").as_posix()}">'
    path = tmp_path / "mine.toml"
    path.write_text(
        HEAD + f"title = '{tag[:120]}'\ntext = '{tag}'\ntry = '{tag}'\n", encoding="utf-8"
    )
    window.open_file(path)
    wait(0.02)
    picture = learn.lesson_panel.grab().toImage().convertToFormat(QImage.Format.Format_RGB32)
    assert 0xFFFF0000 not in np.frombuffer(picture.constBits(), np.uint32)


def test_a_step_of_an_earlier_releases_lesson_gives_way_to_the_first_of_ours(learn):
    settings = learn.model.values.changed(view="digital")
    learn.restore_state(replace(learn.save_state(), lesson="", step=13, settings=settings))
    assert (learn.step_index, learn.model.values) == (0, learn.step.settings)


def test_the_place_in_the_lesson_comes_back(window, learn):
    learn.open_lesson(SECOND)
    learn.go_to_step(4)
    learn.model.set(ratio=5, level_dbfs=-40)
    window.save_preferences()
    again = open_window()
    try:
        assert again.workspace.step == learn.step
        assert again.workspace.model.values == learn.model.values
        assert not again.playing and not again.workspace.model.can_undo
    finally:
        close_window(again)


@pytest.mark.parametrize(
    ("key", "junk"),
    [("level_dbfs", 40), ("lesson", "a\0b"), ("step", "x"), ("settings", {"alpha": "loud"})],
)
def test_a_bad_saved_value_resets_only_itself(learn, key, junk):
    defaults = learn.save_state()
    saved = asdict(replace(defaults, level_dbfs=-45, step=4, lesson_folded=True))
    state, refused = restore(defaults, saved | {key: junk})
    learn.restore_state(state)
    assert [name.split(".")[0] for name in refused] == [key]
    assert learn.model.values.level_dbfs == (-20 if key == "level_dbfs" else -45)
    assert learn.step_index == (0 if key == "step" else 4)
    assert learn.lesson_panel.folded


def test_a_lost_lesson_falls_back_to_the_built_in_one_at_the_saved_level(window, learn, tmp_path):
    gone = str(tmp_path / "gone.toml")
    learn.restore_state(replace(learn.save_state(), lesson=gone, step=3, level_dbfs=-45))
    assert any("gone.toml" in message for message in window.notices.messages)
    assert learn.model.values == learn.lesson.steps[0].settings.changed(level_dbfs=-45)


def test_the_engine_plays_a_crude_design_as_it_is_drawn(window, learn):
    learn.go_to_step(3)
    learn.model.set(alpha=-0.5, first_pole_hz=150, ratio=40, order=2)  # far from any straight line
    blocks = []
    learn.tick = lambda status: blocks.append(status.output_block)
    play(window)
    rate_hz = window.engine.sample_rate_hz
    wait_until(lambda: sum(map(len, blocks)) > 2.5 * rate_hz)
    heard = np.concatenate(blocks)[rate_hz // 2 :]
    hz, power = signal.welch(heard, rate_hz, nperseg=2048, axis=0)
    design = learn.model.values.design
    drawn = abs(signal.freqs_zpk(design.zeros, design.poles, 1, math.tau * hz)[1]) ** 2
    octaves = [(hz >= low) & (hz < 2 * low) for low in 125 * 2 ** np.arange(7)]
    assert np.ptp([10 * np.log10((power.mean(1) / drawn)[each].mean()) for each in octaves]) < 1
    assert 10 * np.log10(2 * np.mean(heard**2)) == pytest.approx(-20, abs=0.5)


def test_undo_stays_within_the_step(window, learn):
    learn.go_to_step(3)
    at_start = learn.model.values
    learn.model.set(alpha=0.123)
    for _ in range(2):
        window.undo()
    assert learn.model.values == at_start


def test_on_the_projector_no_control_keeps_the_clicker_or_passes_the_focus_on(window, learn):
    press(learn, Key.Key_F5)
    learn.go_to_step(6)
    for part in "track", "field":
        sliders = learn.lesson_panel.findChildren(ValueSlider)
        getattr(
            next(each for each in sliders if each.isVisible() and each.key != "alpha"), part
        ).setFocus()
        before = learn.stage
        press(learn, Key.Key_Right)
        assert learn.stage == before + 1
        assert window.focusWidget() is learn
    for _ in range(30):
        press(learn, Key.Key_Tab)
        assert window.focusWidget().accessibleName() != "Projector"
        assert not window.tabs.isAncestorOf(window.focusWidget())


def test_an_answer_and_a_frozen_curve_stay_until_the_step_changes(learn):
    def curves():
        return {each.name: each.y for each in learn.chart_view.chart.subplots[0].series}

    answer = learn.lesson_panel.answer
    assert not answer.isVisible()
    press(learn, Key.Key_A)
    assert answer.isVisible() and "one octave above" in answer.accessibleName()
    before = curves()["Filter"]
    press(learn, Key.Key_F)
    learn.model.set(alpha=0.25)
    assert learn.freeze.isChecked() and np.array_equal(curves()["Frozen"], before)
    assert not np.allclose(curves()["Filter"], before)
    press(learn, Key.Key_Right)
    assert not (answer.isVisible() or learn.freeze.isChecked() or "Frozen" in curves())
