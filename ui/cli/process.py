"""``spectilt process``: tilt one file, or a batch."""

import argparse
import glob
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...app.errors import SpectiltError, UsageError
from ...app.settings import Settings
from ...app.stored.atomic import cannot_write
from . import options
from .progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="IN",
        help="any audio or video file. The ending of OUT chooses its format: .wav, .flac, .aiff, "
        ".m4a, .mp3, .ogg or .opus. - is standard input, or WAV on standard output",
    )
    parser.add_argument(
        "--out-dir", type=Path, metavar="DIR", help="write each IN there, under its own name"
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
    # No linear algebra is done here, and idle BLAS threads spin on the cores that we need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    settings = options.settings_from(arguments, "file")
    if arguments.gain is not None:
        settings = settings.changed(gain_db=arguments.gain)
    options.notice_compiling()
    return (_run_one if arguments.out_dir is None else _run_batch)(arguments, settings)


def _run_one(arguments: argparse.Namespace, settings: Settings) -> int:
    from ...app.playback.parameters import playback_of
    from ...app.render.process import process_file
    from ...app.stored.atomic import is_same_file

    source, target = arguments.files
    if target != "-":
        if Path(target).is_dir():
            raise UsageError(f"{target} is a folder. Name a file, or put --out-dir before it.")
        if not is_same_file(source, target):  # that is refused even with --force
            options.refuse_existing(Path(target), arguments.force)
    depth = options.SAMPLE_FORMATS.get(arguments.bits)
    with _status(Path(source).name) as (progress, notice):
        result = process_file(
            source,
            target,
            playback_of(settings),
            progress,
            sample_format=depth,
            limit=arguments.limit,
            warn=notice,
        )
    options.notice_sample_rate(settings, result.sample_rate_hz)
    for message in result.notices:
        options.notice(message)
    return 0


def _run_batch(arguments: argparse.Namespace, settings: Settings) -> int:
    from ...app.playback.parameters import playback_of
    from ...app.render.batch import plan_batch, process_batch

    try:
        arguments.out_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(arguments.out_dir, error) from error
    planned, failures = plan_batch(list(map(Path, arguments.files)), arguments.out_dir)
    total, jobs = len(planned) + len(failures), []
    for source, target in planned:
        try:
            options.refuse_existing(target, arguments.force)
            jobs.append((source, target))
        except SpectiltError as error:
            failures.append(error)
    for error in failures:
        options.notice(str(error))

    rates_hz = set()
    with _status(f"{len(jobs)} files") as (progress, notice):
        outcomes = process_batch(
            jobs,
            playback_of(settings),
            progress,
            options.SAMPLE_FORMATS.get(arguments.bits),
            limit=arguments.limit,
            warn=notice,
        )
        with closing(outcomes):
            for outcome in outcomes:
                if isinstance(outcome, SpectiltError):
                    failures.append(outcome)
                    notice(str(outcome))
                    continue
                rates_hz.add(outcome.sample_rate_hz)
                for message in outcome.notices:
                    notice(message)
    for rate_hz in sorted(rates_hz):
        options.notice_sample_rate(settings, rate_hz)
    if failures and total > 1:
        options.notice(f"{total - len(failures)} of {total} files were written.")
    return 1 if failures else 0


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
