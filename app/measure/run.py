"""All that a guided run has measured and fitted so far. It is what gets saved."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..hardware.output import Output
from ..speakers import STEREO, Speaker
from .correction import SpeakerCorrection
from .measurement import Measurement

MAX_SEATS = 8
# Levels and delays are set for this one.
MAIN_SEAT = 1


@dataclass(frozen=True, eq=False)
class Run:
    speakers: tuple[Speaker, ...] = STEREO
    seats: int = 3
    # What it was measured through.
    output: Output | None = None
    # At most one for each speaker and seat. Those that are no longer chosen stay, unused.
    measurements: tuple[Measurement, ...] = ()
    # The speakers and seats to be done again. Each old measurement stays until it is replaced.
    again: frozenset[tuple[Speaker, int]] = frozenset()
    # These two have one for each of `speakers`, or none. The checks are of the main seat.
    corrections: tuple[SpeakerCorrection, ...] = ()
    checks: tuple[Measurement, ...] = ()

    def at(self, speaker: Speaker, seat: int) -> Measurement | None:
        found = (each for each in self.measurements if (each.speaker, each.seat) == (speaker, seat))
        return next(found, None)

    def of(self, speaker: Speaker) -> list[Measurement]:
        """By seat."""
        return [found for seat in range(1, self.seats + 1) if (found := self.at(speaker, seat))]

    def is_done(self, speaker: Speaker, seat: int) -> bool:
        return self.at(speaker, seat) is not None and (speaker, seat) not in self.again

    def to_do(self, seat: int) -> list[Speaker]:
        return [speaker for speaker in self.speakers if not self.is_done(speaker, seat)]

    @property
    def next_seat(self) -> int | None:
        """None once all are done."""
        return next((seat for seat in range(1, self.seats + 1) if self.to_do(seat)), None)

    def choosing(self, speakers: Iterable[Speaker], seats: int) -> "Run":
        return replace(self, speakers=tuple(sorted(speakers)), seats=seats)._unfitted()

    def toggling_again(self, speakers: Iterable[Speaker], seats: Iterable[int]) -> "Run":
        """Mark these to be done again, or take the marks away if all have one."""
        wanted = {(each, seat) for seat in seats for each in speakers if self.at(each, seat)}
        return replace(
            self, again=self.again - wanted if wanted <= self.again else self.again | wanted
        )

    def with_measurements(self, new: Iterable[Measurement]) -> "Run":
        by_place = {(each.speaker, each.seat): each for each in new}
        kept = [each for each in self.measurements if (each.speaker, each.seat) not in by_place]
        measurements, again = (*kept, *by_place.values()), self.again - by_place.keys()
        return replace(self, measurements=measurements, again=frozenset(again))._unfitted()

    def without_arrivals(self) -> "Run":
        """Before the main seat gets a new time base."""
        return replace(
            self, measurements=tuple(replace(m, arrival=None) for m in self.measurements)
        )

    def with_corrections(self, corrections: Iterable[SpeakerCorrection]) -> "Run":
        return replace(self, corrections=tuple(corrections), checks=())

    def _unfitted(self) -> "Run":
        return self.with_corrections(())
