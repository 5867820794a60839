"""Traces as FRD and CSV text, for other programs."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from ...errors import one_line
from ...export.frd import frd_text
from ...stored.atomic import write_text
from ..level_scale import LevelScale
from ..measurement import Measurement, provenance


def export_frd(path: Path, trace: Measurement, scale: LevelScale) -> None:
    """Other programs take an FRD for a response, so the noise's colour is taken out."""
    band = f"1/{scale.bands_per_octave}-octave band"
    about = f"{scale.level_unit} in each {band}, less the noise's colour"
    comments = [f"Spectilt measurement: {trace.name}", about, *provenance(trace)]
    write_text(path, frd_text(*scale.response(trace), comments=comments))


def export_csv(path: Path, traces: Sequence[Measurement], scale: LevelScale) -> None:
    """A row for each band; for each trace a level, and 1 where the background masks it."""
    curves = [scale.curve(trace) for trace in traces]
    centres_hz = max((centres_hz for centres_hz, _ in curves), key=len)
    columns = [["Frequency (Hz)", *(f"{centre_hz:.3f}" for centre_hz in centres_hz)]]
    for trace, (_, levels_db) in zip(traces, curves, strict=True):
        # The heading begins with our words, so no spreadsheet takes a name for a formula.
        about = "; ".join([scale.unit, scale.description, *provenance(trace)])
        heading = f"Level ({about}): {one_line(trace.name)}"
        columns.append([heading, *(f"{level_db:.3f}" for level_db in levels_db)])
        if trace.background:
            flags = (str(int(masked)) for masked in trace.masked(scale.bands_per_octave))
            columns.append([f"Masked: {one_line(trace.name)}", *flags])
    text = io.StringIO()
    rows = ([c[n] if n < len(c) else "" for c in columns] for n in range(len(columns[0])))
    csv.writer(text).writerows(rows)
    write_text(path, text.getvalue())
