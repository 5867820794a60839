"""Writing a file so that it is either whole or not there, and the words for a failure."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import SpectiltError, UnreadableFileError, one_line
from .paths import unused_path

# Python maps the error codes of Windows to these too.
_REMEDIES = {
    (errno.ENOSPC, errno.EDQUOT, errno.EFBIG): "Free some space or choose another place.",
    (errno.EACCES, errno.EPERM, errno.EROFS, errno.EBUSY): (
        "It is read-only, protected or open in another program. Choose another name or folder."
    ),
    (errno.ENOENT, errno.ENOTDIR): "Make its folder first, or choose another.",
    (errno.EINVAL, errno.EILSEQ): 'Choose a name without any of < > : " | ? *.',
    (errno.ENAMETOOLONG,): "Choose a shorter name.",
}
_READ_REMEDIES: dict[int | None, str] = {
    errno.EACCES: "Check its permissions, and that no other program has locked it.",
    errno.EPERM: "Check its permissions.",
    errno.EIO: "Check the disk or the connection to it.",
}


def cannot_read(name: Path | str, error: OSError) -> SpectiltError:
    remedy = _READ_REMEDIES.get(error.errno, "Check the name.")
    wrong_name = isinstance(error, FileNotFoundError | NotADirectoryError | IsADirectoryError)
    kind = SpectiltError if wrong_name else UnreadableFileError
    return kind(f"Cannot read {one_line(name)}: {error.strerror or error}. {remedy}")


def cannot_write(path: Path, error: OSError) -> SpectiltError:
    remedies = (remedy for codes, remedy in _REMEDIES.items() if error.errno in codes)
    cause = str(error.strerror or error).rstrip(".")
    return SpectiltError(
        f"Cannot write {one_line(path)}: {cause}. {next(remedies, 'Choose another place.')}"
    )


def is_same_file(first: Path | str, second: Path | str) -> bool:
    """Whether writing `second` would destroy `first`. ``-`` is standard input, or output."""
    with suppress(OSError):
        status = os.fstat(0) if str(first) == "-" else Path(first).stat()
        return str(second) != "-" and os.path.samestat(status, Path(second).stat())
    return False


def refuse_original(target: Path, originals: Iterable[Path]) -> None:
    """Raise `SpectiltError` if writing `target` would destroy a song or a reference."""
    if any(is_same_file(each, target) for each in originals):
        raise SpectiltError(
            f"{one_line(target)} is an original, which would be lost. Choose another name."
        )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` if the block ends without error."""
    target = Path(os.path.realpath(path))  # writing through a link keeps the link
    scratch = target.parent / f".spectilt-{os.urandom(6).hex()}.part"
    try:
        if target.exists() and not target.is_file():
            raise SpectiltError(f"{one_line(path)} is not an ordinary file. Give a file's name.")
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        old_mode = target.stat().st_mode if target.exists() else None
        scratch.replace(target)
        # Only now, since Windows cannot delete a scratch file that has become read-only.
        if old_mode is not None:
            with suppress(OSError):  # a file system without modes
                target.chmod(old_mode)
    except OSError as error:
        raise cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, with the line ends as given."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode("utf-8", errors="replace"))


def set_aside(path: Path, *, move: bool) -> Path:
    """Move or copy a file that cannot be used to ``name-old.ext``, or the next free such name."""
    kept = unused_path(path.with_stem(f"{path.stem}-old"))
    if move:
        try:
            path.rename(kept)
        except OSError as error:
            raise cannot_write(kept, error) from error
    else:
        with replacing(kept) as scratch:
            shutil.copyfile(path, scratch)
    return kept
