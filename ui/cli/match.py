"""``spectilt match``: a preset that gives a song the balance of a reference track."""

import argparse
from pathlib import Path

from ...app.errors import UsageError
from ...app.values import format_number
from . import options
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="IN", help="the song")
    parser.add_argument("reference", metavar="REFERENCE", help="the track that it is to sound like")
    parser.add_argument(
        "output", metavar="OUT.json", type=Path, help="the preset to write, for --preset or Shape"
    )
    parser.add_argument(
        "--amount",
        type=options.number(0, 100, "%"),
        default=100.0,
        metavar="PERCENT",
        help="how far to go towards the reference's balance, from 0 to 100 (default: 100)",
    )
    options.add_force_option(parser)


def run(arguments: argparse.Namespace) -> int:
    from ...app.shape.match import match_files
    from ...app.stored.presets import write_curve

    # Otherwise --force and a slip in the order would write over a song.
    if arguments.output.suffix.lower() != ".json":
        raise UsageError(f"The output is a preset. End {arguments.output} in .json.")
    options.refuse_existing(arguments.output, arguments.force)
    with progress_bar("Analysing") as progress:
        match = match_files(arguments.input, arguments.reference, progress)
    chosen = match.at(arguments.amount)
    curve, preset = chosen.curve, chosen.preset
    write_curve(arguments.output, preset.name, curve, preset.description)

    low, high = (format_number(hz, "Hz") for hz in match.range_hz)
    print(f"Slope       {curve.slope_db_per_octave:+.2f} dB/octave")
    for hz, change in curve.bends:
        print(f"Bend        {change:+.2f} dB/octave above {format_number(hz, 'Hz')}")
    print(
        f"Difference  {match.difference_db():.1f} dB RMS before and "
        f"{match.difference_db(curve):.1f} after, from {low} to {high}"
    )
    for message in match.notices(arguments.amount):
        options.notice(message)
    return 0
