import threading
import time

import pytest
from PySide6.QtCore import QPoint, QRect
from PySide6.QtWidgets import QAbstractButton, QLabel, QSlider

from spectilt.app.errors import SpectiltError
from spectilt.app.task import Task
from spectilt.ui.kit import notices
from spectilt.ui.window.main_window import WORKSPACES
from support.window import control, wait, wait_until, window

__all__ = ["window"]


def shown(bar):
    return [words.text() for words in bar.findChildren(QLabel) if words.isVisible()]


def place_of(widget):
    return QRect(widget.mapTo(widget.window(), QPoint()), widget.size())


@pytest.mark.parametrize("name", WORKSPACES)
def test_notices_move_and_cover_no_control(window, name):
    window.show_workspace(name)
    wait(0.05)
    kinds = QAbstractButton, QSlider
    controls = [each for kind in kinds for each in window.findChildren(kind) if each.isVisible()]
    before = [place_of(each) for each in controls]
    for message in "One.", "Two.", "x" * 5000, "A long sentence about a fault. " * 20:
        window.notify(message, problem=True, remedy=("Mend it", lambda: None))
        wait(0.01)
        assert [place_of(each) for each in controls] == before
        assert window.notices.isVisible() and window.rect().contains(place_of(window.notices))
        # A side panel that has made room for the notice scrolls to the controls that it hides.
        in_view = [each.visibleRegion().translated(place_of(each).topLeft()) for each in controls]
        assert not any(each.intersects(place_of(window.notices)) for each in in_view)


def test_one_shows_at_a_time_and_the_others_are_within_reach(window):
    bar = window.notices
    wait_until(lambda: window.engine.ready and not bar.jobs, seconds=300)
    for message in "One.", "Two.", "Two.", "Three.":
        window.notify(message, problem=True)
    assert (shown(bar), control(bar, "More notices").text()) == (["Three."], "+2")
    control(bar, "More notices").click()
    assert shown(bar) == ["Two."]
    for left in ["One."], ["Three."], []:
        control(bar, "Dismiss").click()
        assert shown(bar) == left
    assert not bar.isVisible()


def test_a_question_that_is_asked_again_comes_to_the_front(window):
    for message in "Play the input?", "Something else.", "Play the input?":
        window.notify(message, problem=True, remedy=("Yes", lambda: None))
    assert shown(window.notices) == ["Play the input?"]


def test_a_notice_under_the_pointer_is_not_replaced(window, monkeypatch):
    window.notify("Reaching for this.", problem=True)
    monkeypatch.setattr(window.notices, "underMouse", lambda: True)
    window.notify("Something else.", problem=True)
    assert shown(window.notices) == ["Reaching for this."]


def test_a_notice_leaves_when_it_stops_being_true(window, monkeypatch):
    monkeypatch.setattr(notices, "_NEWS_SECONDS", 0.0)
    monkeypatch.setattr(notices, "_FAILURE_SECONDS", 0.0)
    monkeypatch.setattr(window.notices, "underMouse", lambda: False)
    faults = ["unplugged"]
    window.notify("Unplugged.", holds=lambda: faults)
    window.notify("The old file is kept.", problem=True)
    window.notify("Saved.")
    window.report(SpectiltError("There is no reading yet."))
    wait_until(lambda: window.notices.messages == ["Unplugged.", "The old file is kept."])
    faults.clear()
    wait_until(lambda: window.notices.messages == ["The old file is kept."])


def test_news_behind_another_notice_waits_for_its_turn(window, monkeypatch):
    monkeypatch.setattr(notices, "_NEWS_SECONDS", 0.0)
    monkeypatch.setattr(window.notices, "underMouse", lambda: False)
    messages = ["One is turned down.", "Two is turned down.", "Both are saved."]
    for message in messages:
        window.notify(message)
    while messages:
        assert shown(window.notices) == [messages.pop()]
        window.notices.drop_outdated()
    assert not window.notices.messages


def test_the_projector_clears_old_news_and_keeps_problems(window):
    window.notify("Unplugged.", problem=True)
    window.notify("It is replaced.", remedy=("Put it back", lambda: None))
    window.set_presenting(True)
    window.set_presenting(False)
    assert window.notices.messages == ["Unplugged."]


def test_a_remedy_runs_and_takes_its_notice_away(window):
    ran = []
    window.notify("Something is wrong.", remedy=("Mend it", lambda: ran.append(True)))
    control(window.notices, "Mend it").click()
    assert (ran, window.notices.messages) == ([True], [])


def test_any_thread_may_post(window):
    Task("test", lambda _: window.notify("From afar.", problem=True)).result()
    wait_until(lambda: window.notices.messages == ["From afar."])


def test_a_job_works_on_another_thread_and_reports_on_this_one(window):
    threads = []
    window.run_job(
        "Work",
        lambda _: threading.current_thread(),
        lambda worker: threads.extend([worker, threading.current_thread()]),
    )
    wait_until(lambda: threads)
    assert threads[0] is not threads[1] is threading.main_thread()


def test_a_job_tells_of_its_error_and_not_of_being_cancelled(window):
    def fail(progress):
        raise SpectiltError("No.")

    def go_on(progress):
        while True:
            progress(0.5)
            time.sleep(0.005)

    wait_until(lambda: window.engine.ready and not window.notices.jobs, seconds=300)
    window.run_job("Work", go_on, pytest.fail)
    control(window.notices, "Cancel").click()
    window.run_job("Work", fail, pytest.fail)
    wait_until(lambda: not window.notices.jobs)
    assert window.notices.messages == ["No."]
