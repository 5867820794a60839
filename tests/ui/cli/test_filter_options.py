import numpy as np
import pytest
import soundfile

from spectilt.app.errors import UsageError
from spectilt.app.settings import Settings
from spectilt.app.stored.presets import save_preset
from spectilt.ui.cli import options
from support.cli import spectilt


def settings_from(words, source="noise"):
    parser = options.Parser()
    options.add_filter_options(parser, mid_side=True)
    return options.settings_from(parser.parse_args(words.split()), source)


def test_bends_and_bells_repeat_and_are_read_as_people_type_them():
    settings = settings_from("--bend 2k -3dB/oct --bell 63Hz -4,5 4 --bend 10kHz −3")
    assert (settings.bends, settings.bells) == (((2000, -3), (10000, -3)), ((63, -4.5, 4),))


def test_shelves_repeat_and_a_pass_takes_its_slope():
    settings = settings_from(
        "--low-shelf 105 5,5 0.7 --low-shelf 40Hz -2dB 1 --high-shelf 10k -3 0.7 "
        "--high-pass 30 24dB/oct --apply-to Side"
    )
    assert settings.low_shelves == ((105, 5.5, 0.7), (40, -2, 1))
    assert settings.high_shelves == ((10000, -3, 0.7),)
    assert (settings.high_pass, settings.low_pass, settings.apply_to) == (((30, 24),), (), "side")


def test_what_they_replace_in_a_preset_takes_no_room():
    save_preset("Full", Settings().changed(high_shelves=[(8000, 1, 1)] * 20))
    settings = settings_from("--preset Full --bell 500 2 1 --high-shelf 9k 2 1")
    assert (len(settings.bells), len(settings.high_shelves)) == (1, 1)


@pytest.mark.parametrize("words", ["--bell 3k 6 2", "--bend 2k -3", "--high-pass 30 12"])
def test_alone_they_tilt_no_file_and_leave_noise_pink(words, capsys):
    assert settings_from(words, "file").slope_db_per_octave == 0
    assert settings_from(words).slope_db_per_octave == pytest.approx(-3.0103)
    assert settings_from(f"{words} --preset brown", "file").alpha == pytest.approx(-1)
    assert capsys.readouterr().err == ""


def test_they_replace_only_their_own_kind_in_a_preset():
    save_preset("Mine", Settings().changed(bends=[(200, 1)], bells=[(63, -6, 4)]))
    settings = settings_from("--preset Mine --bell 500 2 1")
    assert (settings.bends, settings.bells) == (((200, 1),), ((500, 2, 1),))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--bend 1k 7", "--bend: Bend 1 change must be from −6.03"),
        ("--bell 1k 3 1 --bell 1k 3 0", "--bell: Bell 2 Q must be from 0.10 to 50"),
        ("--bell low 3 1", "--bell: 'low' is not a number in Hz"),
        ("--bend 1k 1 " * 7, "at most 6 bends"),
        ("--high-pass 30 20", "--high-pass: High-pass slope must be a multiple of 6 dB/oct"),
        ("--low-pass 9k 54", "--low-pass: Low-pass slope must be from 6 dB/oct to 48"),
        ("--low-pass 9k 6 --low-pass 8k 6", "at most 1 low-pass"),
        ("--high-shelf 9k 25 1", "--high-shelf: High shelf 1 gain must be from"),
        ("--bell 1k 1 1 " * 19 + "--low-shelf 99 1 1 " * 2, "at most 20 bells and shelves in all"),
        ("--bell 1k 3", "expected 3 arguments"),
    ],
)
def test_a_mistake_is_named(words, message):
    with pytest.raises(UsageError, match=message):
        settings_from(words)


def test_an_equalisers_bandwidth_is_worked_out_at_the_songs_own_rate(tmp_path):
    song, result, profile = (tmp_path / name for name in ("in.wav", "out.wav", "eq.txt"))
    soundfile.write(song, 0.1 * (np.arange(9600) == 0), 96000, "FLOAT")
    profile.write_text("Filter: ON PK Fc 10000 Hz Gain 6 dB BW Oct 1")
    spectilt("process", song, result, "--preset", profile)
    gains_db = 20 * np.log10(np.abs(np.fft.rfft(soundfile.read(result)[0], 9600)) / 0.1)
    low, *_, high = np.flatnonzero(gains_db > 3)
    assert high / low == pytest.approx(2, rel=0.01)
