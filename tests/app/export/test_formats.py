import re

import numpy as np
import pytest
import soundfile
import yaml
from scipy.signal import freqz, sosfreqz

from spectilt.app.errors import SpectiltError, UsageError
from spectilt.app.export.export import prepare_export
from spectilt.app.export.formats import FORMATS, ChannelCurve
from spectilt.app.export.frd import frd_text
from spectilt.app.speakers import Speaker
from spectilt.dsp import design
from spectilt.dsp.curve import Bell, Curve
from spectilt.dsp.designs import design_curve
from support.audio_files import ffmpeg
from support.curves import FULLEST, curve_db, random_curve
from support.exports import READERS, read_camilladsp, read_equalizer_apo, read_minidsp, read_sos

PINK = Curve(-3.0103, edges="exact")


def prepared(name, curve, rate=48000, gain_db=0.0, **options):
    return prepare_export(name, [ChannelCurve(curve, gain_db)], rate, **options)


def exported(name, curve, rate=48000, gain_db=0.0):
    return READERS[name](prepared(name, curve, rate, gain_db).content)


def decibels(response):
    return 20 * np.log10(np.abs(response))


def assert_holds_in_float32(sos, curve, rate, tolerance_db=0.1):
    wanted = design_curve(curve, rate)
    hz = np.geomspace(*wanted.curve.band_hz, 1111)
    for rows in sos, sos.astype(np.float32).astype(float):
        assert all(np.abs(np.roots(row[3:])).max(initial=0) < 1 for row in rows)
        error_db = decibels(sosfreqz(rows, hz, fs=rate)[1] / wanted.response(hz))
        assert np.abs(error_db).max() <= tolerance_db, (curve, rate)


@pytest.mark.linux
@pytest.mark.parametrize("name", READERS)
def test_ffmpeg_runs_the_coefficients_to_the_line(name):
    sos = exported(name, PINK, 44100, -6).astype(np.float32).astype(float)
    keys = "b0", "b1", "b2", "a0", "a1", "a2"
    chain = ",".join(
        "biquad=precision=f64:" + ":".join(f"{k}={v}" for k, v in zip(keys, row, strict=True))
        for row in sos
    )
    raw = ["-f", "f64le", "-ar", 44100, "-ac", 1]
    impulse = np.append(1.0, np.zeros(4 * 44100 - 1)).tobytes()
    output = np.frombuffer(ffmpeg(*raw, "-i", "-", "-af", chain, *raw, "-", stdin=impulse))
    hz = np.arange(4 * 20, 4 * 20000) / 4
    got_db = decibels(np.fft.rfft(output)[4 * 20 : 4 * 20000])
    np.testing.assert_allclose(got_db, -3.0103 * np.log2(hz / 1000) - 6, atol=0.1)


def test_a_design_that_survives_rounding_is_written_as_it_is():
    expected = design(-3.0103, edges="exact").sos
    np.testing.assert_allclose(exported("sos", PINK), expected, rtol=0, atol=1e-17)


@pytest.mark.parametrize("name", ["sos", "minidsp"])
@pytest.mark.parametrize("edges", ["shelf", "exact", "cut"])
def test_random_tilts_hold_in_float32(name, edges):
    rng = np.random.default_rng(5)
    for _ in range(20):
        rate = int(rng.choice([8000, 44100, 48000, 96000, 192000, 384000]))
        low_hz = 20 * 100 ** rng.random() ** 2
        band_hz = low_hz, min(low_hz * 1.5 * 1000 ** rng.random(), 20000)
        slope = rng.uniform(-1, 1) * rng.choice([6, 18])
        curve = Curve(slope, band_hz, edges, rng.choice([100, 1000]))
        try:
            export = prepared(name, curve, rate)
        except SpectiltError:
            # Only for the two reasons that the manual gives.
            assert (name, edges) == ("minidsp", "cut")
            assert low_hz < rate / 8000 or band_hz[1] > 20 * low_hz
            continue
        if "64-bit" in "".join(export.warnings):
            assert (name, edges) == ("sos", "cut")
            assert low_hz < rate / 8000
        else:
            assert_holds_in_float32(READERS[name](export.content), curve, rate)


@pytest.mark.parametrize("name", ["sos", "camilladsp", "equalizer-apo"])
def test_biquads_take_every_curve(name):
    rng, hz = np.random.default_rng(len(name)), np.geomspace(20, 20000, 999)
    for rate in 44100, 96000, 384000:
        numbers = random_curve(rng)
        export = prepared(name, Curve(**numbers), rate)
        sos = READERS[name](export.content)
        got_db = decibels(sosfreqz(sos, hz, fs=rate)[1])
        np.testing.assert_allclose(got_db, curve_db(hz, rate, **numbers), atol=0.1)
        if not export.warnings:
            assert_holds_in_float32(sos, Curve(**numbers), rate)


def test_what_32_bits_cannot_hold_is_written_for_64_and_says_so():
    curve = Curve(-3, (2, 200), "cut")
    export = prepared("sos", curve, 384000)
    assert "need 64-bit floats" in export.warnings[0]
    expected = design_curve(curve, 384000).sos
    np.testing.assert_allclose(read_sos(export.content), expected, rtol=0, atol=1e-17)


def test_a_minidsp_takes_a_room_correction():
    bells = [(48, -7, 5), (71, -5, 6), (120, -4, 3), (240, 2, 1)]
    curve = Curve(-0.6, bends=[(150, 1.5), (3000, -1.2)], bells=bells)
    assert_holds_in_float32(exported("minidsp", curve, 96000), curve, 96000, 0.25)


def test_a_minidsp_takes_too_full_a_curve_only_when_its_error_is_accepted():
    curve = Curve(-1, bends=FULLEST["bends"][:1], bells=FULLEST["bells"])
    with pytest.raises(SpectiltError, match="by limiting the filters to 10"):
        prepared("minidsp", curve)
    export = prepared("minidsp", curve, max_filters=10)
    error_db = float(re.search(r"within (\S+) dB", export.accuracy[0])[1])
    assert_holds_in_float32(read_minidsp(export.content), curve, 48000, error_db + 0.01)


@pytest.mark.parametrize(
    ("name", "curve", "rate"),
    [
        ("equalizer-apo", Curve(-3, (30, 80)), 192000),
        ("camilladsp", Curve(-3, edges="cut"), 192000),
        ("minidsp", Curve(-9), 96000),
        ("minidsp", Curve(-3, edges="cut"), 96000),
        ("minidsp", Curve(0, (30, 80), "cut"), 96000),
    ],
)
def test_a_design_that_does_not_fit_as_it_is_gets_rearranged(name, curve, rate):
    as_designed = design_curve(curve, rate).sos
    if name != "minidsp":
        with pytest.raises(AssertionError):
            assert_holds_in_float32(as_designed, curve, rate)
    assert_holds_in_float32(exported(name, curve, rate), curve, rate)


@pytest.mark.parametrize(
    ("name", "curve", "rate", "cause"),
    [
        ("minidsp", Curve(15, edges="cut"), 48000, "miniDSP's ten biquads"),
        ("parametric-eq", Curve(-3, (1, 10), "exact"), 48000, "lies outside"),
        ("frd", Curve(-3, (5000, 9000)), 8000, "cannot carry this band"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(name, curve, rate, cause):
    with pytest.raises(SpectiltError, match=cause):
        prepared(name, curve, rate)


@pytest.mark.parametrize(
    "curve", [PINK, Curve(2.0), Curve(-4.0, (100, 5000), "cut"), Curve(0, bells=[(77, 9, 20)])]
)
def test_a_cut_as_deep_as_the_boost_just_removes_it(curve):
    export = prepared("sos", curve, gain_db=-prepared("sos", curve).boost_db)
    assert export.boost_db == 0
    hz = np.append(np.geomspace(0.001, 23999, 5000), 77)
    assert -0.11 < decibels(sosfreqz(read_sos(export.content), hz, fs=48000)[1]).max() < 0.01


def test_equalizer_apo_is_guarded_by_its_rate():
    assert "\nIf: sampleRate == 44100\r" in prepared("equalizer-apo", Curve(1.0), 44100.0).content


SIDES = [
    ChannelCurve(Curve(-2), -6, Speaker.LEFT),
    ChannelCurve(Curve(0, bells=[(63, -6, 4)]), 0, Speaker.RIGHT),
]


def assert_is_side(response, side):
    hz = np.array([30, 63, 1000, 9000])
    wanted = design_curve(side.curve, 48000).response(hz)
    np.testing.assert_allclose(decibels(response(hz) / wanted), side.gain_db, atol=0.1)


def test_camilladsp_gives_each_channel_its_own_step_and_names_its_versions():
    text = prepare_export("camilladsp", SIDES, 48000).content
    assert "for 3 and later" in text
    config = yaml.safe_load(text)
    assert [step["channels"] for step in config["pipeline"]] == [[0], [1]]
    for step, side in zip(config["pipeline"], SIDES, strict=True):
        sos = read_camilladsp(yaml.safe_dump(config | {"pipeline": [step]}))
        assert_is_side(lambda hz, sos=sos: sosfreqz(sos, hz, fs=48000)[1], side)


def test_equalizer_apo_gives_each_channel_its_own_lines():
    text = prepare_export("equalizer-apo", SIDES, 48000).content
    start, left, right = re.split("Channel: [LR]\r\n", text)
    assert text.index("Channel: L") < text.index("Channel: R")
    for part, side in zip([start + left + "EndIf:", start + right], SIDES, strict=True):
        sos = read_equalizer_apo(part)
        assert_is_side(lambda hz, sos=sos: sosfreqz(sos, hz, fs=48000)[1], side)


def test_an_impulse_response_has_a_channel_for_each_curve_and_passes_the_rest():
    both = prepare_export("ir", SIDES, 48000).content
    for taps, side in zip(both.T, SIDES, strict=True):
        assert_is_side(lambda hz, taps=taps: freqz(taps, worN=hz, fs=48000)[1], side)
    left, right = prepare_export("ir", SIDES[1:], 48000).content.T
    assert (left[0], np.count_nonzero(left)) == (1, 1)
    assert_is_side(lambda hz: freqz(right, worN=hz, fs=48000)[1], SIDES[1])


@pytest.mark.parametrize("name", [name for name, each in FORMATS.items() if not each.has_channels])
def test_two_curves_are_never_run_together_in_a_format_without_channels(name):
    with pytest.raises(UsageError, match="its own file"):
        prepare_export(name, SIDES, 48000)


@pytest.mark.parametrize(
    "name", ["parametric-eq", "pipewire", "equalizer-apo", "camilladsp", "frd"]
)
def test_a_comment_stays_one_comment(name):
    text = prepared(name, Curve(0), comments=["Mic: Ä\nFilter: ON\r}"]).content
    (line,) = (line for line in text.splitlines() if "Mic" in line)
    assert line[1:] == " Mic: Ä Filter: ON }"
    assert line[0] == "*" if name == "frd" else line[0] == "#"


@pytest.mark.parametrize(
    ("curve", "subtype"),
    [
        (PINK, "FLOAT"),
        (Curve(4.0, (100, 5000), "cut"), "FLOAT"),
        (Curve(-18.0), "DOUBLE"),
        (Curve(-1, **FULLEST), "FLOAT"),
    ],
)
def test_the_impulse_response_has_the_gain_and_the_phase(tmp_path, curve, subtype):
    export = prepared("ir", curve, 44100, -3)
    export.write(tmp_path / "a.wav")
    taps, rate = soundfile.read(tmp_path / "a.wav")
    assert (rate, soundfile.info(tmp_path / "a.wav").subtype) == (44100, subtype)
    hz = np.geomspace(*curve.band_hz, 333)
    ratio = freqz(taps, worN=hz, fs=rate)[1] / design_curve(curve, rate).response(hz)
    np.testing.assert_allclose(decibels(ratio), -3, atol=0.1)
    assert np.abs(np.angle(ratio, deg=True)).max() < 1
    with pytest.raises(UsageError, match="is a WAV file"):
        export.write(tmp_path / "a.mp3")


def test_a_stereo_impulse_response_is_the_mono_one_twice(tmp_path):
    prepared("ir-stereo", Curve(-1)).write(tmp_path / "a.wav")
    frames, _ = soundfile.read(tmp_path / "a.wav")
    np.testing.assert_array_equal(frames, np.tile(prepared("ir", Curve(-1)).content, 2))


def test_an_impulse_response_that_is_cut_short_is_written_with_its_error(monkeypatch):
    for module in "impulse", "channel_filter":
        monkeypatch.setattr(f"spectilt.app.export.{module}.MAX_TAPS", 8192)
    export = prepared("ir", Curve(0, bells=[(30, 12, 20)]))
    assert "rings for too long" in export.warnings[0]
    error_db = float(re.search(r"within (\S+) dB", export.accuracy[0])[1])
    at_bell_db = decibels(freqz(export.content[:, 0], worN=[30], fs=48000)[1][0])
    assert 12 - at_bell_db == pytest.approx(error_db, abs=0.01)


def test_frd_rows_are_the_line_and_its_phase(tmp_path):
    prepared("frd", PINK).write(tmp_path / "a.frd")
    hz, levels_db, phases = np.loadtxt(tmp_path / "a.frd", comments="*", delimiter=" ").T
    assert np.all(np.diff(hz) > 0)
    assert hz[0] < 20 < 20000 < hz[-1]
    band = (hz >= 20) & (hz <= 20000)
    np.testing.assert_allclose(levels_db[band], -3.0103 * np.log2(hz[band] / 1000), atol=0.01)
    assert np.interp(300, hz, phases) == pytest.approx(-45, abs=2)


def test_an_frd_comment_cannot_become_a_row():
    lines = frd_text([20], [1], comments=["name\n30 99\r40 99"]).splitlines()
    assert [line for line in lines if not line.startswith("*")] == ["20.0000 1.0000"]


@pytest.mark.parametrize(("slope", "advised"), [(-3, True), (0, False)])
def test_shelf_edges_are_advised_only_where_they_would_boost_less(slope, advised):
    curve = Curve(slope, edges="exact", bells=(Bell(1000, 6, 1),))
    warnings = prepare_export("sos", [ChannelCurve(curve)], 48000).warnings
    assert any("Shelf edges" in each for each in warnings) == advised
