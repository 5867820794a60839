"""Equalizer APO's configuration, line by line. AutoEq's files and REW's are such lines too."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from ...correction.correction import ALL
from ...errors import SpectiltError, one_line
from ...speakers import Speaker
from ...stored.text import read_text
from .chain import Chain, Points
from .filter_line import NUMBER, number, section_of

MAX_BYTES = 1024 * 1024
MAX_FILES = 32

_MAX_LINE_CHARACTERS = 400  # but for a graphic equaliser's
_MAX_GRAPHIC_GAIN_DB = 200.0
_SHOWN_CHARACTERS = 60
_COMMAND = re.compile(
    r"^[ \t]*(filter[^:\n]{0,40}:\s*(on|off)\b|(preamp|graphiceq|include|convolution)[ \t]*:"
    r"|delay[ \t]*:.{0,40}(ms|samples)[ \t]*$|number\s+enabled\s+control\s+type)",
    re.IGNORECASE | re.MULTILINE,
)
# REW's other layout, a table: number, enabled, control, type, frequency, gain and Q.
_TABLE_ROW = re.compile(r"\d+\s+(true|false)\s+(?:auto|manual)\s+(\S+)(.*)", re.IGNORECASE)
_REW_HEADING = re.compile(r"filter settings file|notes:", re.IGNORECASE)
# What ends that heading besides `_COMMAND`: a later command, or a filter's line, however damaged.
_NO_NOTE = re.compile(r"^(channel|copy|device|eval|if|stage|vstplugin)\s*:|\bfc\s", re.IGNORECASE)
# REW's models of equalisers whose Q is the cookbook's.
_COOKBOOK_MODELS = re.compile("generic|minidsp|fbq2496|tmreq|apo", re.IGNORECASE)
_DASHES = str.maketrans("−–", "--")


def is_equaliser_text(path: Path) -> bool:
    """By what it holds, whatever its name."""
    with suppress(SpectiltError, OSError, ValueError):
        if path.is_file() and path.stat().st_size <= MAX_BYTES:
            return bool(_COMMAND.search(read_text(path, MAX_BYTES, words_matter=False)))
    return False


class Configuration:
    """Making one reads the file, and those that it includes."""

    def __init__(self, path: Path, sample_rate_hz: float) -> None:
        self.chains: dict[Speaker | None, Chain] = {ALL: Chain()}
        # Each line that is not played: where it is, what it says, and why.
        self.unplayed: list[str] = []
        self.warnings: list[str] = []
        self.has_coefficients = False
        self._rate_hz, self._reading, self._files = sample_rate_hz, list[Path](), 0
        self._selected: list[Speaker | None] = [ALL]
        self._device = self._played_device = ""
        self._conditions, self._is_capture = 0, False
        self._commands: dict[str, Callable[[str], None]] = {
            "preamp": self._preamp,
            "filter": self._filter,
            "graphiceq": self._graphic,
            "delay": self._delay,
            "copy": self._copy,
            "channel": self._channel,
            "include": self._include,
        }
        self._read(path)

    def _read(self, path: Path) -> None:
        text = read_text(path, MAX_BYTES, words_matter=False)
        self._reading.append(path)
        self._files += 1
        selected, in_heading = self._selected, False
        for count, line in enumerate(map(str.strip, text.split("\n")), 1):
            command, value = _command_of(line)
            if command == "equaliser" and not _COOKBOOK_MODELS.search(value):
                self.warnings.append(
                    f"It was made for “{one_line(value[:_SHOWN_CHARACTERS])}”, whose filters may "
                    "be wider or narrower. In REW, choose the equaliser Generic and export again."
                )
            # REW's heading has the user's notes and the measurement's name, which may be any text.
            is_command = _COMMAND.match(f"{command}: {value}") or _NO_NOTE.search(line)
            starts_heading = _REW_HEADING.match(line) or command == "equaliser"
            in_heading = bool(starts_heading or (in_heading and not is_command))
            if not line or line[0] in "#*" or in_heading or _is_table_heading(line):
                continue
            self.has_coefficients |= command == "filter" and "coefficients" in value.lower()
            try:
                self._run(command, value)
            except (ValueError, SpectiltError) as error:
                shown = " ".join(line[: 4 * _SHOWN_CHARACTERS].split())[:_SHOWN_CHARACTERS]
                where = f" of {path.name}" if len(self._reading) > 1 else ""
                reason = str(error).rstrip(".")
                self.unplayed.append(one_line(f"line {count}{where}, “{shown}”: {reason}"))
        self._selected = selected
        self._reading.pop()

    def _run(self, command: str, value: str) -> None:
        if command != "graphiceq" and len(value) > _MAX_LINE_CHARACTERS:
            raise ValueError("it is too long")
        if command in ("if", "elseif", "else", "endif"):
            self._conditions = max(self._conditions + {"if": 1, "endif": -1}.get(command, 0), 0)
        elif self._conditions:
            raise ValueError("it depends on an If")
        elif command == "device":
            # Its patterns are Windows's names. The user has chosen the output already.
            self._device = "" if value.lower() == "all" else value
        elif self._device and self._played_device not in ("", self._device):
            raise ValueError("it is for a second device")
        elif command == "stage":
            self._is_capture = "mix" not in value.lower()
        elif self._is_capture:
            raise ValueError("it is for a microphone")
        elif command in self._commands:
            self._played_device = self._played_device or self._device
            self._commands[command](value)
        else:
            raise ValueError("Spectilt has no such command")

    def _change(
        self, change: Callable[[Chain], Chain], speakers: list[Speaker | None] | None = None
    ) -> None:
        """Either every selected speaker is changed, or none."""
        speakers = speakers or self._selected
        if not speakers:
            raise ValueError("its channel is no speaker's")
        speakers = list(self.chains) if ALL in speakers else speakers
        self.chains |= {s: change(self.chains.get(s, self.chains[ALL])) for s in speakers}

    def _preamp(self, value: str) -> None:
        gain_db = number(_parts(rf"({NUMBER})\s*(?:db)?", value, "a gain in dB")[0])
        self._change(lambda chain: replace(chain, gain_db=chain.gain_db + gain_db))

    def _filter(self, value: str) -> None:
        if section := section_of(value, self._rate_hz):
            self._change(lambda chain: chain.with_section(section))

    def _graphic(self, value: str) -> None:
        points = _points(value)
        self._change(lambda chain: replace(chain, graphics=(*chain.graphics, points)))

    def _delay(self, value: str) -> None:
        amount, unit = _parts(rf"({NUMBER})\s*(ms|samples)", value, "a delay in ms or samples")
        delay_ms = number(amount) * (1 if unit == "ms" else 1000 / self._rate_hz)
        self._change(lambda chain: replace(chain, delay_ms=chain.delay_ms + delay_ms))

    def _copy(self, value: str) -> None:
        """Only of a channel to itself, which is how a polarity is reversed."""
        pattern = rf"(\w+)=(?:({NUMBER})(db)?\*)?\1"
        copies = [re.fullmatch(pattern, each) for each in value.lower().split()]
        factors = [number(copy[2] or "1") if copy else 0.0 for copy in copies]
        if not all(copy and (f or copy[3]) for copy, f in zip(copies, factors, strict=True)):
            raise ValueError("a correction cannot mix or mute channels")
        speakers = [_speaker(copy[1]) for copy in copies if copy]
        for copy, speaker, factor in zip(copies, speakers, factors, strict=True):
            in_db = bool(copy and copy[3])
            gain_db = factor if in_db else 20 * math.log10(abs(factor))
            self._scale(speaker, gain_db, inverts=factor < 0 and not in_db)

    def _scale(self, speaker: Speaker | None, gain_db: float, *, inverts: bool) -> None:
        self._change(
            lambda c: replace(c, gain_db=c.gain_db + gain_db, inverted=c.inverted != inverts),
            [speaker],
        )

    def _channel(self, value: str) -> None:
        self._selected, unknown = [], []
        for word in value.lower().replace(",", " ").split():
            try:
                self._selected.append(_speaker(word))
            except ValueError as error:
                unknown.append(error)
        if unknown:
            raise unknown[0]

    def _include(self, value: str) -> None:
        path = _included(self._reading[-1].parent, value.strip('"'))
        if any(path.samefile(each) for each in self._reading):
            raise ValueError("the file includes itself")
        if self._files >= MAX_FILES:
            raise ValueError(f"there are over {MAX_FILES} files")
        self._read(path)


def _command_of(line: str) -> tuple[str, str]:
    """In lower case, and its value. A row of REW's table becomes the line that it stands for."""
    if len(line) <= _MAX_LINE_CHARACTERS and (row := _TABLE_ROW.fullmatch(line)):
        kind, cells = row[2].replace("_", " "), row[3].translate(_DASHES).split()
        is_pass = kind.lower().startswith(("hp", "lp"))
        # An empty cell is lost among spaces, so only those that the type always has are taken.
        has_q = kind.lower() in ("pk", "modal", "ls q", "hs q")
        forms = ["Fc {} Hz", "Gain {} dB", "Q {}"][: 1 if is_pass else 2 + has_q]
        fields = " ".join(form.format(cell) for form, cell in zip(forms, cells, strict=False))
        return "filter", f"{'on' if row[1].lower() == 'true' else 'off'} {kind} {fields}"
    command, colon, value = line.partition(":")
    command, value = command.strip().lower() * len(colon), value.strip()
    if command.startswith("filter"):
        command = "filter"
    return command, value if command == "include" else value.translate(_DASHES)


def _is_table_heading(line: str) -> bool:
    return line.lower().split(None, 3)[:3] == ["number", "enabled", "control"]


def _parts(pattern: str, value: str, what: str) -> tuple[str, ...]:
    if not (found := re.fullmatch(pattern, value.partition("#")[0].strip().lower())):
        raise ValueError(f"it is not {what}")
    return found.groups()


def _points(value: str) -> Points:
    # Commas are decimal marks unless there are points for that.
    cells = value.lower().replace(";", " ").replace(",", " " if "." in value else ".").split()
    is_number = [len(cell) < 40 and re.fullmatch(NUMBER, cell) for cell in cells]
    if not cells or len(cells) % 2 or not all(is_number):
        raise ValueError("it is not pairs of a frequency and a gain")
    numbers = [number(cell) for cell in cells]
    points = sorted(zip(numbers[::2], numbers[1::2], strict=True), key=lambda point: point[0])
    if points[0][0] < 0 or max(map(abs, numbers[1::2])) > _MAX_GRAPHIC_GAIN_DB:
        raise ValueError("a frequency or a gain is out of range")
    return tuple((max(hz, 1e-3), gain_db) for hz, gain_db in points)


def _speaker(word: str) -> Speaker | None:
    try:
        return ALL if word == "all" else Speaker.named(word)
    except ValueError:
        raise ValueError(f"“{word.upper()}” is no speaker") from None


def _included(folder: Path, name: str) -> Path:
    """The name is Windows's: in any case, with backslashes, and perhaps of another computer."""
    given = PureWindowsPath(name)
    with suppress(OSError, ValueError):
        # Merely looking at a network path would sign in to its server.
        if not given.drive.startswith("\\\\") and (path := folder / given.as_posix()).is_file():
            return path
        path = folder
        for part in [given.name] if given.anchor else given.parts:
            alike = (each for each in path.iterdir() if each.name.casefold() == part.casefold())
            path = next(alike, path / part)
        if path.is_file():
            return path
    raise ValueError("that file is not there")
