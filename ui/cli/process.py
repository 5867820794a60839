"""``spectilt process``: tilt one file, or a batch."""

import argparse
import glob
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ...app.errors import SpectiltError, UsageError
from ...app.files.folders import songs_at
from ...app.render.choices import LOUDNESS
from ...app.settings import Settings
from ...app.shape.song_match import AMOUNT
from ...app.stored.atomic import cannot_write
from . import options
from .progress import progress_bar

if TYPE_CHECKING:
    from ...app.render.process import RenderResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="IN",
        help="any audio or video file, or with --out-dir a folder of them. The ending of OUT "
        "chooses its format: .wav, .flac, .aiff, "
        ".m4a, .mp3, .ogg or .opus. - is standard input, or WAV on standard output",
    )
    parser.add_argument(
        "--out-dir", type=Path, metavar="DIR", help="write each IN there, under its own name"
    )
    parser.add_argument(
        "--match",
        type=Path,
        metavar="REFERENCE",
        help="give each IN the balance of this track; the filter's options are added to that",
    )
    parser.add_argument(
        "--amount",
        type=options.number(*AMOUNT.limits, AMOUNT.unit),
        metavar="PERCENT",
        help="how far --match goes, from 0 to 100 (default: 100)",
    )
    parser.add_argument(
        "--loudness",
        type=options.number(*LOUDNESS.limits, LOUDNESS.unit),
        metavar="LUFS",
        help="bring each output to this loudness, from -60 to -5, such as -14, in place of --gain",
    )
    parser.add_argument(
        "--gain",
        type=options.setting("gain_db"),
        metavar="DB",
        help="the gain after the tilt; a file that would clip is lowered to fit (default: 0)",
    )
    parser.add_argument(
        "--limit",
        action="store_true",
        help="keep the gain and limit the peaks that would clip, in place of lowering the file",
    )
    parser.add_argument(
        "--bits",
        type=str.lower,
        choices=options.SAMPLE_FORMATS,
        help="the output's bit depth, which makes an .m4a lossless "
        "(default: the input's, or 24 for a lossy input)",
    )
    options.add_force_option(parser)
    options.add_filter_options(parser, mid_side=True)


def run(arguments: argparse.Namespace) -> int:
    names = arguments.files
    inputs = len(names) - (arguments.out_dir is None)
    names[:inputs] = [match for name in names[:inputs] for match in _expanded(name)]
    if arguments.out_dir is None and len(arguments.files) != 2:
        raise UsageError("Give one input and one output, or any number of inputs and --out-dir.")
    if arguments.out_dir is not None and "-" in arguments.files:
        raise UsageError("A stream has no name to take in --out-dir. Give - and an output instead.")
    if arguments.amount is not None and arguments.match is None:
        raise UsageError("--amount is that of a match. Give --match a reference track.")
    if arguments.match is not None and "-" in (arguments.files[0], str(arguments.match)):
        raise UsageError("--match needs files, and cannot read standard input.")
    if arguments.loudness is not None and arguments.gain is not None:
        raise UsageError("--loudness sets the gain. Leave out --gain.")
    has_no_slope = (arguments.slope, arguments.alpha, arguments.preset) == (None, None, None)
    if has_no_slope and (arguments.match is not None or arguments.loudness is not None):
        arguments.slope = 0.0
    # No large matrices are used here, and idle BLAS threads spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments.preset is not None:
        arguments.rate = _first_rate_hz(names[0])
    settings = options.settings_from(arguments, "file")
    if arguments.gain is not None:
        settings = settings.changed(gain_db=arguments.gain)
    options.notice_compiling()
    return (_run_one if arguments.out_dir is None else _run_batch)(arguments, settings)


def _first_rate_hz(name: str) -> int | None:
    """None for a pipe, which can be read only once. A fault is told when the song is rendered."""
    from ...app.files.reader import AudioReader

    with suppress(SpectiltError, OSError):
        if name != "-" and (song := songs_at(Path(name))[0]).is_file():
            with AudioReader(song) as reader:
                return reader.sample_rate_hz
    return None


def _run_one(arguments: argparse.Namespace, settings: Settings) -> int:
    from ...app.stored.atomic import is_same_file

    source, target = arguments.files
    if source != "-" and os.path.isdir(source):  # noqa: PTH112
        raise UsageError(f"{source} is a folder. Give --out-dir for the songs in it.")
    if target != "-":
        if Path(target).is_dir():
            raise UsageError(f"{target} is a folder. Name a file, or put --out-dir before it.")
        if arguments.match and is_same_file(arguments.match, target):
            raise SpectiltError(
                f"{target} is the reference, which would be lost. Choose another name."
            )
        if not is_same_file(source, target):  # that is refused even with --force
            options.refuse_existing(Path(target), arguments.force)
    own = _settings_of_each([Path(source)], arguments, settings)[Path(source)]
    if isinstance(own, SpectiltError):
        raise own
    with _status(Path(source).name) as (progress, notice):
        result = _process(source, target, own, arguments, progress, notice)
    options.notice_sample_rate(settings, result.sample_rate_hz)
    for message in result.notices:
        options.notice(message)
    return int(result.missed_loudness)


def _run_batch(arguments: argparse.Namespace, settings: Settings) -> int:
    from ...app.render.batch import plan_batch, run_batch

    sources, failures = [], []
    for name in arguments.files:
        try:
            sources += songs_at(Path(name))
        except SpectiltError as error:
            failures.append(error)
    references = [arguments.match] if arguments.match else []
    planned, refusals = plan_batch(sources, arguments.out_dir, references=references)
    failures += refusals
    total, targets = len(planned) + len(failures), {}
    for source, target in planned:
        try:
            options.refuse_existing(target, arguments.force)
            targets[source] = target
        except SpectiltError as error:
            failures.append(error)
    for error in failures:
        options.notice(str(error))
    each_own = _settings_of_each(list(targets), arguments, settings)
    try:
        arguments.out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(arguments.out_dir, error) from error

    rates_hz, missed_loudness = set(), False
    with _status(f"{len(targets)} files") as (progress, notice):

        def work(source: Path, report: Callable[[float], None]) -> "RenderResult":
            if isinstance(own := each_own[source], SpectiltError):
                raise own
            return _process(source, targets[source], own, arguments, report, notice)

        with closing(run_batch(list(targets), work, progress)) as outcomes:
            for _, outcome in outcomes:
                if isinstance(outcome, SpectiltError):
                    failures.append(outcome)
                    notice(str(outcome))
                    continue
                rates_hz.add(outcome.sample_rate_hz)
                missed_loudness |= outcome.missed_loudness
                for message in outcome.notices:
                    notice(message)
    for rate_hz in sorted(rates_hz):
        options.notice_sample_rate(settings, rate_hz)
    if failures and total > 1:
        options.notice(f"{total - len(failures)} of {total} files were written.")
    return 1 if failures or missed_loudness else 0


def _settings_of_each(
    sources: list[Path], arguments: argparse.Namespace, settings: Settings
) -> dict[Path, Settings | SpectiltError]:
    """`settings`, with the song's own match if one is asked for."""
    if arguments.match is None:
        return dict.fromkeys(sources, settings)
    from ...app.shape.match import match_songs

    amount = AMOUNT.default if arguments.amount is None else arguments.amount
    with progress_bar("Matching") as progress:
        outcomes = match_songs(sources, arguments.match, amount, progress)
    found: dict[Path, Settings | SpectiltError] = {}
    notices: list[str] = []
    for source in sources:
        if isinstance(outcome := outcomes[source], SpectiltError):
            found[source] = outcome
            continue
        notices += outcome[1]
        try:
            found[source] = outcome[0].added_to(settings)
        except ValueError as error:
            found[source] = SpectiltError(f"{source}, with its match: {error}. Add less to it.")
    for message in dict.fromkeys(notices):  # those of the reference come with every song
        options.notice(message)
    return found


def _process(
    source: Path | str,
    target: Path | str,
    settings: Settings,
    arguments: argparse.Namespace,
    progress: Callable[[float], None],
    warn: Callable[[str], None],
) -> "RenderResult":
    from ...app.playback.parameters import playback_of
    from ...app.render.process import process_file

    return process_file(
        source,
        target,
        playback_of(settings),
        progress,
        sample_format=options.SAMPLE_FORMATS.get(arguments.bits),
        limit=arguments.limit,
        loudness_lufs=arguments.loudness,
        warn=warn,
    )


@contextmanager
def _status(label: str) -> Iterator[tuple[Callable[[float], None], Callable[[str], None]]]:
    """Functions that draw a progress bar and print a notice above it, from any thread."""
    lock = threading.Lock()

    def progress(fraction: float) -> None:
        with lock:
            bar(fraction)

    def notice(message: str) -> None:
        with lock:
            bar.clear()
            options.notice(message)

    with progress_bar(label) as bar:
        yield progress, notice


def _expanded(name: str) -> list[str]:
    """The files that ``*`` and ``?`` match: the shells of Windows leave that to the program.

    Brackets are ordinary characters there, and common in the names of songs.
    """
    if not any(mark in name for mark in "*?") or os.path.lexists(name):
        return [name]
    return sorted(glob.glob(name.replace("[", "[[]"))) or [name]  # noqa: PTH207
