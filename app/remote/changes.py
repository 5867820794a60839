"""Handing a remote control's changes to a model."""

from typing import Any

from ..model import Model


def apply_changes(model: Model[Any], changes: dict[str, Any]) -> dict[str, ValueError]:
    """Make `changes`, each valid by itself, as part of the current undo step.

    Gives those that were refused, such as a bell for which there is no room, with the reasons.
    """
    if not changes:
        return {}
    try:
        model.values.changed(**changes)
    except ValueError as error:
        if len(changes) == 1:
            return dict.fromkeys(changes, error)
        # One at a time, crossed band limits stop short of each other, and what fits is taken.
        refused = (apply_changes(model, {key: value}) for key, value in changes.items())
        return {key: reason for each in refused for key, reason in each.items()}
    model.set_in_burst(**changes)
    return {}
