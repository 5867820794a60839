"""Tilting many files at once, one on each core. A bad file does not stop the others."""

import os
import threading
import unicodedata
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ..errors import CancelledError, SpectiltError, one_line
from ..files.formats import CONTAINERS
from ..task import Progress

Job = TypeVar("Job")
Result = TypeVar("Result")

# More than this would only queue for the disk.
_MAX_WORKERS = 16
_POLL_SECONDS = 0.1


def _own_name(source: Path) -> str:
    return source.name if source.suffix.lower() in CONTAINERS else f"{source.name}.wav"


def plan_batch(
    sources: Sequence[Path],
    folder: Path,
    name_of: Callable[[Path], str] = _own_name,
    references: Iterable[Path] = (),
) -> tuple[list[tuple[Path, Path]], list[SpectiltError]]:
    """Each source with its output in `folder`, and why any are left out.

    No output replaces a source, or one of the `references`.
    """
    originals = {_identity(each) for each in (*sources, *references)} - {None}
    taken: dict[str, Path] = {}
    jobs, refusals = [], []
    for source in sources:
        target = folder / name_of(source)
        # Many disks tell neither case nor the two spellings of an accent apart.
        key = unicodedata.normalize("NFC", target.name).casefold()
        if key in taken and os.path.realpath(taken[key]) == os.path.realpath(source):
            continue  # named twice
        if key in taken:
            cause = f"{taken[key]} has the same name. Rename one, or process it into another folder"
        elif _identity(target) in originals:
            cause = f"its output, {target}, is an input, which would be lost. Choose another folder"
        else:
            taken[key] = source
            jobs.append((source, target))
            continue
        refusals.append(SpectiltError(one_line(f"{source} is left out: {cause}.")))
    return jobs, refusals


def _identity(path: Path) -> tuple[int, int] | str | None:
    """The same for every name and link of a file; None if there is no such file."""
    with suppress(OSError):
        status = path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
    return None


def run_batch(
    jobs: Sequence[Job], work: Callable[[Job, Progress], Result], progress: Progress
) -> Generator[tuple[Job, Result | SpectiltError], None, None]:
    """Each job with its outcome, as it ends. `progress` is called on the caller's thread.

    Closing the iterator early cancels the rest, and waits for them to clean up.
    """
    fractions = [0.0] * len(jobs)
    cancelled = threading.Event()

    def run(index: int) -> tuple[Job, Result | SpectiltError]:
        def report(fraction: float) -> None:
            fractions[index] = fraction
            if cancelled.is_set():
                raise CancelledError

        try:
            return jobs[index], work(jobs[index], report)
        except SpectiltError as error:
            # Its traceback, and that of its cause, would keep the job's buffers alive.
            return jobs[index], SpectiltError(str(error))
        finally:
            fractions[index] = 1.0

    # Threads will do, as decoding, filtering and encoding all release the GIL.
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_WORKERS))
    try:
        running = {pool.submit(run, index) for index in range(len(jobs))}
        while running:
            ended, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in ended)
            progress(sum(fractions) / len(jobs))
    finally:
        cancelled.set()
        pool.shutdown(cancel_futures=True)
