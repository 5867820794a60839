import random

from spectilt.app.model import Model
from spectilt.app.settings import TABLES, Settings
from spectilt.app.shape.parts import PartEditor


def test_a_filter_keeps_its_number_whatever_is_done_to_it_and_to_the_others():
    chance, editor = random.Random(1), PartEditor(Model(Settings()))
    # Each filter has a frequency of its own, by which the test knows it.
    expected = {}
    for hz in range(100, 700):
        field, act = chance.choice(list(TABLES)), chance.choice(["add", "remove", "type", "switch"])
        editor.select(chance.choice([*editor.numbers, None]))
        selected_hz = editor.selected and editor.selected.row_in(editor.model.values)[0]
        if act == "add" and editor.can_add(field):
            editor.add(field, hz)
            expected[hz] = min(set(range(1, 30)) - set(expected.values()))
        elif act == "remove" and selected_hz and chance.random() < 0.6:
            editor.remove()
            del expected[selected_hz]
            assert editor.selected is None
        elif act == "type" and selected_hz and editor.can_become(field):
            editor.change_type(field)
            assert editor.selected.field == field
            editor.model.undo()
            editor.model.redo()
        elif act == "switch":
            editor.switch()
        settings = editor.model.values
        assert {part.row_in(settings)[0]: n for part, n in editor.numbers.items()} == expected
    assert len(expected) > 10
