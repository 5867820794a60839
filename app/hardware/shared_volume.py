"""The desktop's keys act on the default sink, so that and the speakers are kept at one volume."""

from typing import Any

from . import sound_server

_FOLLOW_SECONDS = 0.3

_Volume = tuple[list[float], bool]  # of each channel, and whether it is muted


class SharedVolume:
    """The speakers lead at first, so that taking over changes no level."""

    def __init__(self, pulse: Any, speakers_name: str, sink_name: str) -> None:
        self._pulse, self._names = pulse, (speakers_name, sink_name)
        self._seen: dict[str, _Volume] = {}

    def copy_change(self) -> None:
        speakers, sink = map(self._pulse.get_sink_by_name, self._names)
        for leader, follower in (speakers, sink), (sink, speakers):
            if _volume_of(leader) != self._seen.get(leader.name):
                self._seen[leader.name] = _volume_of(leader)
                self._seen[follower.name] = self._copy(leader, follower)
                return

    def _copy(self, leader: Any, follower: Any) -> _Volume:
        """Returns what the follower really has, or its old volume would pass for a key press."""
        import pulsectl

        pulse, (values, is_muted) = self._pulse, _volume_of(leader)
        if leader.channel_list != follower.channel_list:
            values = [max(values)] * follower.channel_count
        if is_muted:  # muting comes first and unmuting last, so no wrong volume is heard between
            pulse.mute(follower, True)
        pulse.volume_set(follower, pulsectl.PulseVolumeInfo(values))
        pulse.mute(follower, is_muted)

        def current() -> _Volume:
            return _volume_of(pulse.get_sink_by_name(follower.name))

        wanted = values, is_muted
        has_followed = sound_server.wait_until(lambda: current() == wanted, _FOLLOW_SECONDS)
        return wanted if has_followed else current()


def _volume_of(sink: Any) -> _Volume:
    return sink.volume.values, bool(sink.mute)
