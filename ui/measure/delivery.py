"""What becomes of a finished correction: it goes to the output, or to a file."""

from collections.abc import Callable, Mapping, Sequence

from ...app.correction.correction import ChannelCorrection, Correction
from ...app.errors import one_line
from ...app.export.formats import ChannelCurve
from ...app.speakers import Speaker
from ..kit.workspace import Context

Channels = Mapping[Speaker | None, ChannelCorrection]

_NAME = "Room"


def is_in_use(context: Context, channels: Channels) -> bool:
    current = context.engine.correction.current
    return bool(current and current.enabled and current.channels == channels)


def use_on_output(context: Context, channels: Channels) -> None:
    active = context.engine.correction
    old, output, new = active.current, active.output, Correction(_NAME, channels)
    active.assign(new)
    if old and old != new:
        context.notify(
            f"This replaces the correction that “{one_line(output)}” had.",
            remedy=("Put it back", lambda: active.assign(old)),
            holds=lambda: (active.output, active.current) == (output, new),
        )


def export(
    context: Context, channels: Channels, comments: Sequence[str], *, of_this_output: bool = True
) -> None:
    """Only the output that was measured can tell each speaker's channel."""
    output = context.engine.channel_map
    curves = [
        ChannelCurve(
            each.curve,
            each.gain_db,
            speaker,
            each.delay_ms,
            each.inverted,
            output.device_channel(speaker) if speaker and of_this_output else None,
        )
        for speaker, each in channels.items()
    ]
    context.export_filter(curves, comments)


def unless_stale(
    context: Context, reason: Callable[[], str], verb: str, deliver: Callable[[], object]
) -> None:
    """If there is a `reason` against it, that is said first."""
    if said := reason():
        remedy = f"{verb} anyway", deliver
        context.notify(said, problem=True, remedy=remedy, holds=lambda: reason() == said)
    else:
        deliver()


def hear_music(context: Context) -> None:
    context.show_workspace("shape")
    if context.shape_model.values.source != "system":
        context.shape_model.set(source="file")  # never the input, which is the measuring microphone
