import subprocess
import sys
import threading

import pytest

from spectilt.app.errors import CancelledError
from spectilt.app.task import Task


def test_tasks_in_a_chain_run_in_order_also_after_a_failure():
    release, order = threading.Event(), []
    task = failing = Task("test", lambda _: release.wait() / 0)
    for number in range(50):
        task = Task("test", lambda _, number=number: order.append(number), after=task)
    assert not task.wait(0.05) and order == []
    release.set()
    task.result()
    assert order == list(range(50))
    with pytest.raises(ZeroDivisionError):
        failing.result()


def test_cancel_wakes_the_work_and_ends_it_at_its_next_progress():
    task = Task("test", lambda task: task.sleep(60) or task.progress(0.5))
    task.cancel()
    assert task.wait(20) and isinstance(task.error, CancelledError)


def test_the_exit_waits_only_for_a_task_that_must_finish():
    code = (
        "from spectilt.app.task import Task\n"
        "Task('', lambda task: task.sleep(60) and print('left'))\n"
        "Task('', lambda task: task.sleep(0.2) and print('finished'), must_finish=True)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "finished\n"
