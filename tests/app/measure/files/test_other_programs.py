import numpy as np
import pytest
import soundfile
from scipy import signal

from spectilt.app.errors import SpectiltError
from spectilt.app.measure.files.other_programs import kind_of, read_measurements, read_target
from spectilt.app.speakers import Speaker
from support.simulated_rooms import peaking, pink

HZ = np.array([100.0, 1000.0, 8000.0])
REW = "* Measurement data measured by REW V5.31\n* Source: UMIK-1, calibration 7.txt\n"
IMPULSE_HEADING = (
    "* Impulse Response data saved by REW V5.31\n* IR is normalised\n"
    "0.25 // Peak value before normalisation\n4800 // Response length\n"
    "2.0833333333333333E-5 // Sample interval (seconds)\n* Data start\n"
)


def rows(level_db, separator=" ", decimal="."):
    """A line that falls by 1 dB in each octave, with a phase column."""
    table = ((hz, level_db - np.log2(hz / 1000), -12.5) for hz in np.geomspace(20, 20000, 31))
    text = "".join(separator.join(f"{value:.4f}" for value in row) + "\n" for row in table)
    return text.replace(".", decimal)


@pytest.fixture
def written(tmp_path):
    def write(text, name="room.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        f"{REW}* Freq(Hz) SPL(dB) Phase(degrees)\n{rows(75)}",
        f"{REW}* Freq(Hz), SPL(dB), Phase(degrees)\n{rows(75, ', ')}",
        f"Frequency (Hz);dB;Phase\n{rows(75, ';', ',')}",
        f"frequency,raw,error\n0,-inf,0\n{rows(75, ',')}",
        f"31\n{rows(75, chr(9))}21000\t*\t*\n22000\tnan\n",
        "20 80.644\n20000 70.678",
        "level,frequency,note\n80.644,20,checked\n70.678,20000",
        "80.644 20\n76 500\n70.678 20000",
        ",frequency,raw,smoothed,target\n0,20,80.644,1,2\n1,20000,70.678,1,2",
        "Freq (Hz)  Phase (deg)  SPL (dB)\n20 90 80.644\n20000 -90 70.678",
        f"2024-03-01 10:30 12\n{rows(75)}",
        f"5 inch woofer\n{rows(75)}",
        "20 80.644\n1000 75\n990 75.0145\n1000 75\n2000 74\n20000 70.678",
        "NAME\n2 1\nDEVICENAME\n\nBREAKPOINTS\n20 80.644\n20000 70.678\nLOWLIMITHZ\n10\n",
    ],
)
def test_other_programs_text_reads_as_the_line(written, text):
    (measurement,) = read_measurements(written(text))
    assert measurement.name == "room"
    np.testing.assert_allclose(measurement.response.at(HZ), 75 - np.log2(HZ / 1000), atol=0.002)


def test_each_named_column_is_a_measurement_of_its_speaker(written):
    text = "Hz;Left (dB);Left phase;Rear right SPL;Sofa\n20;70;5;60;50\n20000;70;5;60;50\n"
    found = [
        (m.name, m.speaker, *m.response.at(HZ[:1]).round())
        for m in read_measurements(written(text))
    ]
    assert found == [
        ("room, Left (dB)", Speaker.LEFT, 70),
        ("room, Rear right SPL", Speaker.REAR_RIGHT, 60),
        ("room, Sofa", None, 50),
    ]


@pytest.mark.parametrize("decimal", ".,")
def test_rews_impulse_response_as_text_keeps_its_level(written, decimal):
    sos = peaking(1000, -9, 1)
    impulse = signal.sosfilt(sos, signal.unit_impulse(4800, 100))
    text = IMPULSE_HEADING + "".join(f"{sample:.7E}\n" for sample in impulse / impulse.max())
    path = written(text.replace(".", decimal))
    (measurement,) = read_measurements(path)
    gain = 0.25 / impulse.max() * np.abs(signal.sosfreqz(sos, HZ, fs=48000)[1])
    np.testing.assert_allclose(measurement.response.at(HZ), 20 * np.log10(gain), atol=0.01)
    assert (kind_of(path), measurement.room.sample_rate_hz) == ("measurement", 48000)


def test_an_impedance_is_known_by_its_suffix(written):
    with pytest.raises(SpectiltError, match="impedance"):
        read_measurements(written(rows(8), "woofer.ZMA"))


def test_dense_rows_are_averaged_in_power(written):
    text = "".join(f"{hz} {-100 * (hz % 2)}\n" for hz in range(1, 12000))
    response = read_measurements(written(text))[0].response
    np.testing.assert_allclose(response.smoothed_db(HZ[1:]), -3.01, atol=0.05)


def test_our_csv_gives_each_trace_less_its_masked_bands(written):
    text = (
        'Frequency (Hz),"Level (dBFS/Hz; per hertz): Seat 1, left",Masked: Seat 1,'
        "Level (dBFS; per band; calibration: a (1).txt): Seat 2\n"
        "50.0,-37.0,1,-30.0\n90.0,-39.54,0,-30.0\n2000.0,-53.01,0,-30.0\n9000.0,,,-30.0\n"
    )
    first, second = read_measurements(written(text, "seats.csv"))
    assert (first.name, second.name) == ("Seat 1, left", "Seat 2")
    hz = np.array([60.0, *HZ])
    np.testing.assert_allclose(first.response.at(hz), [np.nan, -50, -50, np.nan], atol=0.01)
    np.testing.assert_allclose(second.response.at(hz), -30)


def test_an_impulse_response_gives_each_channel_that_sounds(tmp_path):
    sos = peaking(1000, -9, 1)
    impulse = 0.5 * signal.sosfilt(sos, signal.unit_impulse(4800, 100))
    soundfile.write(tmp_path / "ir.wav", np.c_[impulse, 0 * impulse, impulse / 2], 48000, "FLOAT")
    first, third = read_measurements(tmp_path / "ir.wav")
    assert (kind_of(tmp_path / "ir.wav"), third.name) == ("measurement", "ir, channel 3")
    expected_db = 20 * np.log10(0.5 * np.abs(signal.sosfreqz(sos, HZ, fs=48000)[1]))
    np.testing.assert_allclose(first.response.at(HZ), expected_db, atol=0.01)
    assert first.room.sample_rate_hz == 48000


def test_other_sound_is_no_measurement(tmp_path):
    soundfile.write(tmp_path / "noise.wav", pink(48000, 0), 48000)
    assert kind_of(tmp_path / "noise.wav") == "audio"
    with pytest.raises(SpectiltError, match="--reference"):
        read_measurements(tmp_path / "noise.wav")


@pytest.mark.parametrize(
    ("heading", "level_db", "suffix", "kind"),
    [
        (REW, 75, "txt", "measurement"),
        (REW, 0, "txt", "measurement"),
        ("* Spectilt measurement: calibration check\n", -10, "frd", "measurement"),
        ("", 85, "frd", "measurement"),
        ("", -40, "csv", "measurement"),
        ('"Sens Factor =-.5dB, SERNO: 1"\n', 0, "txt", "calibration"),
        ("*1000Hz\t-41.1\n", 0, "txt", "calibration"),
        ("* Measurement microphone calibration\n", 0, "frd", "calibration"),
        ("", 0, "omm", "calibration"),
        ("", 0, "CAL", "calibration"),
        ("", 0, "frd", "ambiguous"),
        ("Freq(Hz) SPL(dB)\n", 0, "txt", "ambiguous"),
        ("* Calibrated\n", 80, "txt", "ambiguous"),
        (REW, 0, "cal", "ambiguous"),
    ],
)
def test_the_kind_follows_heading_levels_and_suffix(written, heading, level_db, suffix, kind):
    assert kind_of(written(heading + rows(level_db), f"file.{suffix}")) == kind


def test_a_target_holds_its_ends(written):
    target = read_target(written("50 6\n200 0\n10000 0\n", "house.txt"))
    assert target.name == "house"
    np.testing.assert_allclose(target.at(np.array([20, 100, 1000, 20000])), [6, 3, 0, 0], atol=0.25)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("* Impulse Response data saved by REW\n0.1\n0.2\n", "as WAV"),
        (f"* Freq(Hz) Z(Ohms) Phase(degrees)\n{rows(8)}", "impedance"),
        ("1 20\n200 20000\n", "line 2: 20000 dB"),
        ("20 nan\n2000 nan\n", "too few levels"),
        (f"Frequency (Hz)\tGroup delay (ms)\tPhase\n{rows(8, chr(9))}", "holds times"),
        (f"Freq[Hz] Ohm Phase[Deg]\n{rows(8)}", "impedance"),
        (f"freq,|Z|,phase\n{rows(8, ',')}", "impedance"),
        (f"Frequency;Pressure;Phase\nHz;Pa;deg\n{rows(8, ';')}", "linear"),
        (f"* RT60 data\n{rows(8)}", "holds times"),
        (f"19.2 7O.1 0\n{rows(75)}", "line 1"),
        (f"Hz dB deg\nI9.2 70.1 0.0\n{rows(75)}", "line 2"),
        (f"Hz,dB,deg\nn/a,70,0\n{rows(75, ',')}", "line 2"),
        (f",70,0\n{rows(75, ',')}", "line 1"),
        (f"19.2,oops,0\n{rows(75, ',')}", "line 1"),
        (rows(75) + rows(70), "line 32: 20 Hz is out of order"),
        (f"{IMPULSE_HEADING}1\n0\n", "has 2 samples, and its heading says 4800"),
        (f"{IMPULSE_HEADING}1\nO\n", "line 8"),
        (IMPULSE_HEADING.replace("E-5", "E5"), "sample interval"),
        (IMPULSE_HEADING + "0\n" * 4800, "silent"),
        ("20 70\n200 7O\n2000 70\n", "line 2"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(written, text, cause):
    with pytest.raises(SpectiltError, match=cause):
        read_measurements(written(text))
