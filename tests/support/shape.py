"""For the tests of Shape's model and plot."""

import pytest


@pytest.fixture
def shape(window):
    """The workspace, with a flat curve."""
    window.shape.model.load(window.shape.model.values.changed(slope_db_per_octave=0))
    return window.shape


def at(plot, hz, db):
    return round(plot.x_to_pixel(hz)), round(plot.y_to_pixel(db))


def undone_gains_db(model):
    gains_db = []
    while model.can_undo:
        model.undo()
        gains_db.append(model.values.gain_db)
    return gains_db
