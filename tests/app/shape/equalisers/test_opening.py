"""Equalisers' files, against the cookbook's formulas as Equalizer APO and AutoEq apply them."""

import numpy as np
import pytest
from scipy import signal

from spectilt.app.correction.correction import ALL
from spectilt.app.errors import SpectiltError
from spectilt.app.export.export import prepare_export
from spectilt.app.export.formats import ChannelCurve
from spectilt.app.shape.equalisers.configuration import is_equaliser_text
from spectilt.app.shape.equalisers.opening import open_preset, read_equaliser
from spectilt.app.speakers import ChannelMap, Speaker
from spectilt.dsp.curve import Curve
from spectilt.dsp.designs import design_curve

HZ = np.geomspace(20, 20000, 3000)
BELL = "Filter: ON PK Fc 100 Hz Gain 3 dB Q 1"


def cookbook_db(kind, hz, gain_db=0.0, rate=48000, *, q=None, slope=None, octaves=None):
    a, w = 10 ** (gain_db / 40), 2 * np.pi * hz / rate
    c, s = np.cos(w), np.sin(w)
    if slope:
        alpha = s / 2 * np.sqrt((a + 1 / a) * (1 / slope - 1) + 2)
    else:
        alpha = s / (2 * q) if q else s * np.sinh(np.log(2) / 2 * octaves * w / s)
    root, p, m, t = 2 * np.sqrt(a) * alpha, a + 1, a - 1, np.tan(w / 2)
    poles = [1 + alpha, -2 * c, 1 - alpha]
    b, denominator = {
        "PK": ([1 + alpha * a, -2 * c, 1 - alpha * a], [1 + alpha / a, -2 * c, 1 - alpha / a]),
        "LS": (
            a * np.array([p - m * c + root, 2 * (m - p * c), p - m * c - root]),
            [p + m * c + root, -2 * (m + p * c), p + m * c - root],
        ),
        "HS": (
            a * np.array([p + m * c + root, -2 * (m + p * c), p + m * c - root]),
            [p - m * c + root, 2 * (m - p * c), p - m * c - root],
        ),
        "HP": ((1 + c) / 2 * np.array([1, -2, 1]), poles),
        "LP": ((1 - c) / 2 * np.array([1, 2, 1]), poles),
        "HP1": ([1, -1], [1 + t, t - 1]),
    }[kind]
    return 20 * np.log10(np.abs(signal.freqz(b, denominator, HZ, fs=rate)[1]))


def played_db(channel, rate=48000):
    response = signal.sosfreqz(design_curve(channel.curve, rate).sos, HZ, fs=rate)[1]
    return 20 * np.log10(np.abs(response)) + channel.gain_db


@pytest.fixture
def write(tmp_path):
    def write(text, name="eq.txt", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


LINES = {
    "ON PK Fc 3159 Hz Gain -1.5 dB Q 3.89": ("PK", 3159, -1.5, {"q": 3.89}),
    "ON  PEQ  Fc  9000 Hz  Gain  8,0 dB  BW Oct 0,667": ("PK", 9000, 8, {"octaves": 0.667}),
    "ON Modal Fc 100H z Gain 3 dB Q 5.41 T60 target 100 ms": ("PK", 100, 3, {"q": 5.41}),
    "ON PK Fc 47.3 Hz Gain -12 dB Q 38": ("PK", 47.3, -12, {"q": 38}),
    "ON PK Fc 61.9 Hz Gain -12 dB Q 80": ("PK", 61.9, -12, {"q": 80}),
    "ON PK Fc 1,250 Hz Gain −31 dB Q 4": ("PK", 1250, -31, {"q": 4}),
    "ON PK Fc 1.250,5 Hz Gain +3 dB Q .05": ("PK", 1250.5, 3, {"q": 0.05}),
    "ON PK Fc 12\u00a0000 Hz Gain 3 dB Q 2": ("PK", 12000, 3, {"q": 2}),
    "on pk fc 105.000 hz gain 3db q 2 # bass": ("PK", 105, 3, {"q": 2}),
    "ON LSC Fc 105 Hz Gain 6.4 dB Q 0.70": ("LS", 105, 6.4, {"q": 0.7}),
    "ON HS Q Fc 2000 Hz Gain -4.00 dB Q 1.5": ("HS", 2000, -4, {"q": 1.5}),
    "ON LS Fc 300 Hz Gain 15 dB": ("LS", 300, 15, {"slope": 0.9}),
    "ON HSC 6 dB Fc 900 Hz Gain -6 dB": ("HS", 900, -6, {"slope": 0.5}),
    "ON LS 6dB Fc 50 Hz Gain 8 dB": ("LS", 50 * 10**0.2, 8, {"slope": 0.5}),
    "ON HS 12dB Fc 8.000 Hz Gain -8 dB": ("HS", 8000 / 10**0.1, -8, {"slope": 1}),
    "ON LS Fc 100 Hz Gain 8 dB Q 0.70711": ("LS", 100 * 10**0.1, 8, {"slope": 1}),
    "ON HP Fc 30,0 Hz (gegen Trittschall, 低音)": ("HP", 30, 0, {"q": 0.5**0.5}),
    "ON HP1 Fc 63.00 Hz": ("HP1", 63, 0, {"q": 1}),
    "ON HP Q Fc 40 Hz Q 3": ("HP", 40, 0, {"q": 3}),
    "ON LPQ Fc 10000 Hz Q 0.400": ("LP", 10000, 0, {"q": 0.4}),
}


@pytest.mark.parametrize("rate", [44100, 96000])
@pytest.mark.parametrize("line", LINES)
def test_each_kind_of_filter_plays_as_in_its_own_program(write, line, rate):
    opened = read_equaliser(write(f"Preamp: -6,5 dB\r\nFilter  1: {line}\r\n"), rate)
    kind, hz, gain_db, width = LINES[line]
    wanted_db = cookbook_db(kind, hz, gain_db, rate, **width) - 6.5
    assert np.abs(played_db(opened.correction.channels[ALL], rate) - wanted_db).max() < 0.01
    assert len(opened.notices) == ("octaves" in width)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_a_bandwidths_error_at_other_rates_is_told_where_it_matters(write, rate):
    assert not read_equaliser(write("Filter: ON PK Fc 2000 Hz Gain 6 dB BW Oct 1"), rate).notices
    opened = read_equaliser(write("Filter: ON PK Fc 10000 Hz Gain 6 dB BW Oct 1"), rate)
    [notice], channel = opened.notices, opened.correction.channels[ALL]
    assert f"made for a rate of {rate / 1000:g} kHz" in notice and notice.count(" off at ") == 2
    for other in {44100, 48000, 96000} - {rate}:
        errors_db = played_db(channel, other) - cookbook_db("PK", 10000, 6, other, octaves=1)
        assert f"{np.abs(errors_db).max():.2f} dB off at {other / 1000:g} kHz" in notice


def test_a_rooms_twenty_narrow_bells_play_exactly(write):
    bells = [(25 + 13.5 * n, -12 + n % 7 * 2.5, 50 - 1.5 * n) for n in range(20)]
    lines = [f"Filter: ON PK Fc {hz} Hz Gain {db} dB Q {q}" for hz, db, q in bells]
    opened = read_equaliser(write("\n".join(lines)))
    wanted_db = sum(cookbook_db("PK", hz, db, q=q) for hz, db, q in bells)
    assert not opened.notices
    assert played_db(opened.correction.channels[ALL]) == pytest.approx(wanted_db, abs=0.001)


def test_a_narrow_bell_survives_the_fit_of_a_graphic_equaliser(write):
    text = "GraphicEQ: 20 3; 20000 -3\nFilter: ON PK Fc 47 Hz Gain -9 dB Q 45"
    wanted_db = np.linspace(3, -3, len(HZ)) + cookbook_db("PK", 47, -9, q=45)
    channel = read_equaliser(write(text)).correction.channels[ALL]
    assert played_db(channel) == pytest.approx(wanted_db, abs=0.25)


def test_passes_at_one_frequency_add_up_to_a_crossover(write):
    opened = read_equaliser(write("Filter: ON LP Fc 8000 Hz\n" * 2 + "Filter: ON LP Fc 90 Hz"))
    wanted_db = 2 * cookbook_db("LP", 8000, q=0.5**0.5)
    assert np.abs(played_db(opened.correction.channels[ALL]) - wanted_db).max() < 0.01
    assert [notice[:18] for notice in opened.notices] == ["Not played: line 3"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "Filter Settings file\n\nRoom EQ V5,31\nDated: 1.2.2024 10:00:00\n\nNotes:Küche\n"
        "Delay: none\n\nEqualiser: Generic\nFilter test: left\n"
        "Filter  1: ON  PK  Fc  1\u00a0250 Hz  Gain  -5,0 dB  Q  4,00\n"
        "Filter  2: ON  None   \nFilter  3: OFF PK Fc 50 Hz Gain 9 dB Q 1\n",
        "Notes:Küche\nGeneric\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\n"
        "1\tTrue\tAuto\tPK\t1250\t-5.0\t4.00\t312\n2\tFalse\tManual\tPK\t50\t9\t1\n"
        "3 True Auto None",
    ],
)
def test_both_of_rews_layouts(write, text, encoding):
    path = write(text, encoding=encoding)
    opened = read_equaliser(path)
    assert is_equaliser_text(path) and not opened.notices
    assert opened.correction.channels[ALL].curve.bells == ((1250, -5, 4),)


@pytest.mark.parametrize("line", ["Filter 1 ON PK Fc 50 Hz Gain 3 dB Q 1", "Copy: L=R"])
def test_the_first_line_after_rews_heading_is_not_taken_for_a_note(write, line):
    opened = read_equaliser(write(f"Notes:\nEqualiser: Generic\nSofa\n{line}\n{BELL}"))
    assert [notice[:18] for notice in opened.notices] == ["Not played: line 4"]


def test_a_model_of_equaliser_with_its_own_q_is_warned_of(write):
    assert "DCX2496" in read_equaliser(write(f"Equaliser: DCX2496\n{BELL}")).notices[0]


def test_channels_includes_delay_and_polarity(write):
    write(f"{BELL}\nChannel: R\nPreamp: -1 dB", "Parts/Left.txt")
    text = (
        "Device: Speakers\nPreamp: -6 dB\nChannel: L\nInclude: parts\\left.TXT\nDelay: 96 samples\n"
        "Channel: 2 SUB\nDelay: 1,5 ms\nCopy: LFE=-0.5*LFE\nChannel: all\nPreamp: -1 dB\n"
    )
    opened = read_equaliser(write(text))
    assert not opened.notices
    assert {
        speaker: (len(each.curve.bells), round(each.gain_db), each.delay_ms, each.inverted)
        for speaker, each in opened.correction.channels.items()
    } == {
        ALL: (0, -7, 0, False),
        Speaker.LEFT: (1, -7, 2, False),
        Speaker.RIGHT: (0, -8, 1.5, False),
        Speaker.SUBWOOFER: (0, -13, 1.5, True),
    }
    with pytest.raises(SpectiltError, match="differs from speaker to speaker"):
        opened.as_preset(print)


@pytest.mark.parametrize(
    ("channel", "positions", "index"),
    [
        ("4", "FL FR FC LFE RL RR", 5),
        ("SL", "FL FR FC LFE RL RR", 2),
        ("SL", "FL FR FC LFE RL RR SL SR", 6),
        ("LFE", "1 2 3 4 5 6", 3),
        ("SL", "1 2 3 4 5 6", 4),
        ("RL", "1 2 3 4", 2),
    ],
)
def test_a_channel_finds_its_one_speaker_by_position_or_by_number(write, channel, positions, index):
    names = positions.split()
    output = ChannelMap.numbered(len(names))
    output = output if "1" in names else ChannelMap.on_server(len(names), names)
    channels = read_equaliser(write(f"Channel: {channel}\n{BELL}")).correction.on(output)
    assert [output.stream.index(s) for s, each in channels.items() if not each.is_flat] == [index]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("Filter: ON NO Fc 50 Hz", "notch"),
        ("Filter: ON All pass Fc 50 Hz Q 1", "all-pass"),
        ("Filter: ON IIR Order 1 Coefficients 1 0 1 0", "coefficients"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB", "no Q"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB BW/60 10", "not understood"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB Q 0", "above 0"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB Q 1e300", "out of range"),
        ("Filter: ON PK Fc 50 Hz Gain 3 dB Q 1e-320", "out of range"),
        ("Filter: ON PK Fc 50 Hz Gain 1e999 dB Q 1", "too large"),
        ("Filter: ON LSC 40 dB Fc 50 Hz Gain 24 dB", "no filter"),
        ("Filter 2 ON PK Fc 50 Hz Gain 3 dB Q 1", "no such command"),
        ("Preamp: `gain` dB", "not a gain"),
        ("Preamp: 90 dB", "gain must be"),
        ("Delay: 500 ms", "delay must be"),
        ("Convolution: room.wav", "no such command"),
        ("Copy: L=L+0.5*R", "mix"),
        ("GraphicEQ: 20 1; 40", "pairs"),
        ("Include: eq.txt", "itself"),
        ("Include: C:\\gone.txt", "not there"),
        (f"Channel: L2\n{BELL}", "no speaker"),
        (f"If: sampleRate == 44100\n{BELL}", "If"),
        (f"Stage: capture\n{BELL}", "microphone"),
        (f"Device: Speakers\nPreamp: 0 dB\nDevice: Headphones\n{BELL}", "second device"),
    ],
)
def test_a_line_that_cannot_be_played_is_named_and_the_rest_plays(write, lines, reason):
    opened = read_equaliser(write(f"{BELL}\n{lines}"))
    assert f"line {lines.count(chr(10)) + 2}," in opened.notices[-1]
    assert reason in opened.notices[-1] and lines.split("\n")[-1] in opened.notices[-1]
    assert opened.correction == read_equaliser(write(BELL)).correction


def test_a_device_without_lines_is_passed_over(write):
    opened = read_equaliser(write(f"Device: Speakers\n# {BELL}\nDevice: Headphones\n{BELL}"))
    assert opened == read_equaliser(write(BELL))


def test_a_file_with_nothing_to_play_is_refused(write):
    with pytest.raises(SpectiltError, match=r"no filter that can be played: line 2.*room\.wav"):
        read_equaliser(write("Preamp: -3 dB\nConvolution: room.wav"))


def test_random_damage_never_crashes_or_passes_in_silence(write):
    rng, text = np.random.default_rng(0), "\n".join(f"Filter: {line}" for line in [*LINES][:12])
    whole = read_equaliser(write(text)).correction.channels[ALL].curve
    for _ in range(150):
        at = rng.integers(len(text))
        opened = read_equaliser(write(text[:at] + rng.choice(list("9e-,. x:\n")) + text[at + 1 :]))
        curve = opened.correction.channels[ALL].curve
        assert opened.notices or len(curve.sections) >= len(whole.sections) - 1


def test_a_graphic_equaliser_is_fitted_and_its_error_told(write):
    hz = np.geomspace(20, 19871, 127).round()
    gains_db = (3 * np.sin(1.5 * np.log(hz)) - 5).round(1)
    points = "; ".join(f"{f:g} {db:g}" for f, db in zip(hz, gains_db, strict=True))
    opened = read_equaliser(write(f"GraphicEQ: {points}", "Cans GraphicEQ.txt"))
    wanted_db = np.interp(np.log(HZ), np.log(hz), gains_db)
    error_db = np.abs(played_db(opened.correction.channels[ALL]) - wanted_db).max()
    told_db = float(opened.notices[0].split()[-4])
    assert opened.correction.name == "Cans" and error_db < 0.25
    assert told_db == pytest.approx(error_db, abs=0.02)
    error_db = np.abs(played_db(opened.correction.channels[ALL], 96000) - wanted_db).max()
    assert float(opened.notices[1].split()[-6]) == pytest.approx(error_db, abs=0.02)


def test_a_flat_graphic_equaliser_leaves_the_filters_exact(write):
    opened = read_equaliser(write(f"{BELL}\nGraphicEQ: 25 -2,5; 16000 -2,5"))
    channel = opened.correction.channels[ALL]
    assert (channel.curve.bells, channel.gain_db, opened.notices) == (((100, 3, 1),), -2.5, ())


@pytest.mark.parametrize("speaker", [None, Speaker.RIGHT])
def test_our_own_parametric_export_opens_again_as_a_preset(tmp_path, speaker):
    curve = Curve(0.0, bells=[(63, -6, 4)], shelves=[("low", 105, 5.5, 0.7)], high_pass=(30, 48))
    export = prepare_export("parametric-eq", [ChannelCurve(curve, -5.5, speaker)], 48000)
    export.write(path := tmp_path / "mine.txt")
    notices = []
    values = open_preset(str(path), notices.append).values
    assert (values["bells"], values["low_shelves"]) == (curve.bells, ((105, 5.5, 0.7),))
    assert (values["high_pass"], values["gain_db"]) == (((30, 48),), -5.5)
    assert values["slope_db_per_octave"] == 0 and len(notices) == bool(speaker)


def test_our_own_export_of_coefficients_is_refused_with_the_way_that_works(tmp_path):
    export = prepare_export("equalizer-apo", [ChannelCurve(Curve(-1.0), 0.0, None)], 48000)
    export.write(path := tmp_path / "mine.txt")
    with pytest.raises(SpectiltError, match=r"raw coefficients.*export it as parametric-eq"):
        open_preset(path, print)


def test_other_files_are_not_taken_for_an_equalisers(write, tmp_path):
    assert not is_equaliser_text(write("* Freq(Hz) SPL(dB)\n* Delay: 3 ms\n20 71\n30 72\n"))
    assert not is_equaliser_text(tmp_path) and not is_equaliser_text(tmp_path / "a\0b")
