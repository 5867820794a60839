"""A stored correction opens whole, under the name that it was stored by."""

import shutil
from pathlib import Path

from spectilt.app.correction.correction import ALL, ChannelCorrection, Correction
from spectilt.app.correction.store import read_correction
from spectilt.app.hardware.output import Output
from spectilt.app.speakers import Speaker
from spectilt.dsp.curve import Curve

OUTPUT = Output("alsa_output.usb-card", "analog-output-lineout", "Line Out – USB Card")
FILE_NAME = "alsa-output-usb-card-analog-output-lineout-7a942b0f73bc.json"
CURVE = Curve(
    -0.5,
    (30.0, 16000.0),
    "exact",
    500.0,
    bends=[(2000.0, 1.0)],
    bells=[(45.0, -9.0, 6.0)],
    shelves=[("low", 105.0, 3.5, 0.7)],
    high_pass=(25.0, 24),
    low_pass=(18000.0, 6),
)
VERSION_1 = Correction(
    "Living room",
    {
        ALL: ChannelCorrection(CURVE, -1.5, 4.25),
        Speaker.SUBWOOFER: ChannelCorrection(inverted=True),
    },
    enabled=False,
)


def test_version_1(config_dir):
    (config_dir / "corrections").mkdir(parents=True)
    sample = Path(__file__).with_name("correction-1.json")
    shutil.copy(sample, config_dir / "corrections" / FILE_NAME)
    assert read_correction(OUTPUT) == VERSION_1
