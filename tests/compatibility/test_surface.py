"""The published library and command line. Add to these tables; never change what is in them."""

import inspect

import pytest

from spectilt import dsp
from spectilt.ui.cli.main import COMMANDS, build_parser

BAND = "band_hz=(20.0, 20000.0)"
SIGNATURES = {
    "design": f"slope_db_per_octave, sample_rate_hz=48000, {BAND}, edges='shelf', "
    "pivot_hz=1000.0, *, order=None, tolerance_db=None, bends=(), bells=()"
    ", shelves=(), high_pass=None, low_pass=None",
    "Tilt": f"slope_db_per_octave, sample_rate_hz=48000, channels=1, {BAND}, edges='shelf', "
    "pivot_hz=1000.0, *, bends=(), bells=()"
    ", shelves=(), high_pass=None, low_pass=None, apply_to='both'",
    "Noise": "slope_db_per_octave=-3.010299956639812, sample_rate_hz=48000, channels=1, "
    f"level_dbfs=-20.0, seed=None, {BAND}, edges='exact', pivot_hz=1000.0, "
    "*, bends=(), bells=()"
    ", shelves=(), high_pass=None, low_pass=None, apply_to='both'",
    "paper_design": "alpha, band_hz=None, order=None, guard=None, *, first_pole_hz=None, "
    "ratio=None, slope_tolerance=None",
    "differintegrate": "x, order, sample_rate_hz=1.0, *, axis=None",
}
MEMBERS = {
    "design": "sos response ideal_db error_db sample_rate_hz curve zpk",
    "Tilt": "process reset sos sample_rate_hz channels slope_db_per_octave band_hz edges pivot_hz "
    "bends bells"
    " shelves high_pass low_pass apply_to",
    "Noise": "read response",
    "paper_design": "alpha order guard first_pole_hz ratio band_hz poles zeros response slope "
    "worst_slope_error digitize zpk state_space",
}
FILTER = "--slope --alpha --band --edges --pivot --preset --force --bend --bell"
FILTER += " --low-shelf --high-shelf --high-pass --low-pass"
FLAGS = {
    None: "--preset --reset --version --add-to-menu --background",
    "play": f"{FILTER} --source --duration --level --gain --auto-gain --loop --record "
    "--input-device --output-device --host-api --rate --block-size --osc-port --osc-host"
    " --apply-to --no-correction",
    "process": f"{FILTER} --out-dir --gain --bits --limit --apply-to --match --amount --loudness",
    "noise": f"{FILTER} --duration --rate --channels --level --seed --periodic --routing "
    "--speaker --step --bits",
    "analyze": "--bands --fit --calibration --channel --periodic --json --reference --save-ir "
    "--force",
    "correct": "--target --fit --calibration --max-boost --bends --bells --force --json"
    " --max-cut --detail --speaker",
    "export": f"{FILTER} --format --rate --gain --channel --max-filters",
    "match": "--amount --force",
    "plugin": "--folder",
    "figures": "--format --force",
    "devices": "--assign --unassign --channel",
}


def test_nothing_is_published_without_being_pinned():
    assert set(dsp.__all__) == {*SIGNATURES, "Design", "PaperDesign"}
    assert {None, *COMMANDS} == set(FLAGS)


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(getattr(dsp, name)).parameters.values()
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters])
    assert str(bare) == f"({SIGNATURES[name]})"


@pytest.mark.parametrize("name", MEMBERS)
def test_members(name):
    public = {member for member in dir(getattr(dsp, name)(-0.5)) if member[0] != "_"}
    assert public == set(MEMBERS[name].split())


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    flags = {flag for action in build_parser(command)._actions for flag in action.option_strings}
    assert flags == {"-h", "--help", *FLAGS[command].split()}
