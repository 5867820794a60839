"""A guided run as a JSON value. A bad value raises `ValueError`."""

from dataclasses import asdict
from typing import Any

from ....dsp.checks import integer_in
from ...hardware.output import Output
from ...speakers import Speaker
from ..run import MAX_SEATS, Run
from .trace_json import correction_data, corrections_from, member, trace_data, trace_from


def run_data(run: Run) -> dict[str, Any]:
    return {
        "speakers": [speaker.key for speaker in run.speakers],
        "seats": run.seats,
        "output": run.output and asdict(run.output),
        "measurements": [
            trace_data(each) | {"again": (each.speaker, each.seat) in run.again}
            for each in run.measurements
        ],
        "corrections": [correction_data(each) for each in run.corrections],
        "checks": [trace_data(each) for each in run.checks],
    }


def run_from(data: Any) -> Run:
    speakers = tuple(map(Speaker.named, member(data, "speakers", list)))
    if not speakers or list(speakers) != sorted(set(speakers)):
        raise ValueError('"speakers" must name some, each once and in order')
    by_place, again = {}, set()
    for entry in member(data, "measurements", list):
        each = trace_from(entry)
        place = each.speaker, integer_in('"seat"', each.seat, 1, MAX_SEATS)
        if each.speaker is None or place in by_place:
            raise ValueError("each measurement must have a speaker and a seat of its own")
        by_place[place] = each
        again |= {place} if member(entry, "again", bool) else set()
    corrections = tuple(corrections_from(data.get("corrections")))
    checks = tuple(map(trace_from, member(data, "checks", list)))
    for key, entries in ("corrections", corrections), ("checks", checks):
        if entries and tuple(each.speaker for each in entries) != speakers:
            raise ValueError(f'"{key}" must have one for each of "speakers", or none')
    output = data.get("output")
    return Run(
        speakers,
        integer_in('"seats"', data.get("seats"), 1, MAX_SEATS),
        None
        if output is None
        else Output(*(member(output, k, str) for k in ("name", "port", "label"))),
        tuple(by_place.values()),
        frozenset(again),
        corrections,
        checks,
    )
