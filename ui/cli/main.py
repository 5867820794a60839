"""Choosing the command, and turning every failure into one line and an exit status.

A command is a module here with ``add_arguments(parser)`` and ``run(arguments) -> int``.
Only the chosen one is imported, and it imports what is heavy inside ``run``.
"""

import io
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from ...app.errors import SpectiltError, UsageError
from ...app.files.standard_output import checked_printing
from .options import Parser, notice

COMMANDS = {
    "play": "tilt noise, an input, the system's sound or a file, without a window",
    "process": "tilt audio files",
    "match": "write a preset that gives a song the balance of a reference track",
    "noise": "write calibrated noise to a file",
    "analyze": "measure a recording, or the room that it was made in",
    "correct": "write a preset that takes a measured room to a target",
    "export": "write the filter for another program or for hardware",
    "figures": "draw the figures of the paper",
    "devices": "list the audio devices",
    "plugin": "install or uninstall the VST3 plug-in",
}
_HOME = re.compile(r"^(--[\w-]+=|)~(?=[/\\]|$)")


def build_parser(command: str | None) -> Parser:
    """The parser of one command, or of the window when `command` is None."""
    if command:
        summary = COMMANDS[command]
        sentence = f"{summary[0].upper()}{summary[1:]}."
        parser = Parser(prog=f"spectilt {command}", description=sentence)
    else:
        rows = "\n".join(f"  {name:<9} {summary}" for name, summary in COMMANDS.items())
        parser = Parser(
            prog="spectilt",
            description="Tilt sound by any slope in dB/octave. With no command, opens the window.",
            epilog=f"commands (each has its own --help):\n{rows}",
        )
    module = import_module(f".{command or 'window'}", __package__)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser


def _in_plain_form(words: Sequence[str]) -> list[str]:
    """Without ``help`` and ``--``. argparse forgets the latter when options and files may mix."""
    # Shells leave a ~ alone after an option's equals sign, and those of Windows always do.
    words = [_HOME.sub(lambda match: f"{match[1]}{Path.home()}", word) for word in words]
    if words[:1] == ["help"]:
        return [*words[1:2], "--help"]
    end = words.index("--") if "--" in words else len(words)
    # All that can follow is a path, and one that begins with a dot is no option and no command.
    paths = (
        f".{os.sep}{word}" if word in COMMANDS or re.match("-.", word) else word
        for word in words[end + 1 :]
    )
    return [*words[:end], *paths]


def _prepare_streams() -> None:
    for name in "stdout", "stderr":
        if getattr(sys, name) is None:  # closed by the shell, or under pythonw
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    # Windows gives a pipe or a file a code page that lacks most of the world's letters.
    in_code_page = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if in_code_page else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


@contextmanager
def _ending_cleanly_on_signals() -> Iterator[None]:
    """Being terminated, or losing the terminal, cleans up just as Ctrl-C does."""

    def hang_up(number: int, _frame: object) -> None:
        # The terminal and the shell may each send one, and the second must not stop the clean-up.
        signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt("Interrupted, because the terminal was closed (SIGHUP).")

    previous = {signal.SIGTERM: signal.signal(signal.SIGTERM, signal.default_int_handler)}
    # Under nohup it is ignored, and stays so.
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        previous[signal.SIGHUP] = signal.signal(signal.SIGHUP, hang_up)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def main(argv: Sequence[str] | None = None) -> int:
    _prepare_streams()
    words = _in_plain_form(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else None
    try:
        with _ending_cleanly_on_signals(), checked_printing():
            arguments = build_parser(command).parse_intermixed_args(words)
            return arguments.run(arguments)
    except SpectiltError as error:
        notice(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt as interruption:
        notice(str(interruption) or "Interrupted.")
    except BrokenPipeError:
        # The reader has gone. Without this Python complains again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from ...app.stored.error_log import report

        notice(report(error))
    return 1
