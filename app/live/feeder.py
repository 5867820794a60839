"""Bringing the file or the loop to the callback, once enough of it has been read."""

import time

from ..playback.parameters import PlaybackParameters
from .callback_state import CallbackState
from .player import FilePlayer
from .read_ahead import ReadAhead, repeat

# Auto gain wants the whole file's spectrum. A file that takes longer to scan starts without it.
_SCAN_TIMEOUT_SECONDS = 1.0


class Feeder:
    """Nothing here waits: `feed` is called again and again, and goes on where it can."""

    def __init__(self, player: FilePlayer) -> None:
        self._player = player
        self._read_ahead: ReadAhead | None = None
        # The callback has been told where in the ring the sound begins.
        self._is_cued = False
        self._is_new_sound = True
        self._scan_deadline = 0.0

    def stop(self, *, same_sound: bool = False) -> None:
        """The next `feed` begins afresh. After a seek, auto gain keeps what it has learnt."""
        self._player.pause()
        if self._read_ahead:
            self._read_ahead.task.cancel()
        self._is_cued = False
        self._is_new_sound |= not same_sound

    def feed(self, callback: CallbackState, playback: PlaybackParameters) -> bool:
        """Whether the source can sound. The caller publishes what this sets."""
        player, is_file = self._player, playback.source == "file"
        if not is_file and (playback.source != "loop" or playback.loop is None):
            return True
        ahead, ring, rate_hz = self._read_ahead, callback.stream, callback.sample_rate_hz
        if ahead is None or ahead.task.cancelled:
            loop = None if is_file else playback.loop
            blocks = player.blocks(rate_hz, callback.channel_map) if loop is None else repeat(loop)
            ahead = self._read_ahead = ReadAhead(ring, rate_hz, blocks, after=ahead)
            self._scan_deadline = time.monotonic() + _SCAN_TIMEOUT_SECONDS
            if self._is_new_sound:  # a seek needs no silence: what was read ahead plays on
                callback.cut_stream(ring.written, 0)
        if not self._is_cued:
            lacks_scan = is_file and playback.auto_gain and self._is_new_sound and player.scanning
            if not ahead.is_filled or (lacks_scan and time.monotonic() < self._scan_deadline):
                return False
            self._cue(callback, ahead, is_file)
        if is_file:
            callback.end_stream_at(player.end_cursor())
            callback.auto_gain.use_whole(player.loudness)
        return True

    def raise_error(self) -> None:
        """If the file cannot be read."""
        task = self._read_ahead and self._read_ahead.task
        if task and task.error and not task.cancelled:
            raise task.error

    def has_played_to_the_end(self, callback: CallbackState) -> bool:
        return callback.stream.consumed >= self._player.end_cursor()

    def _cue(self, callback: CallbackState, ahead: ReadAhead, is_file: bool) -> None:
        callback.cut_stream(ahead.start_cursor)
        if is_file:
            if self._is_new_sound:
                callback.read_taps()  # the old sound must not count towards the new one's loudness
                callback.forget_loudness(self._player.speakers)
            callback.auto_gain.use_whole(self._player.loudness, at_once=True)
            self._player.follow(ahead)
        self._is_cued, self._is_new_sound = True, False
