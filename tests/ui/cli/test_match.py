import numpy as np
import pytest
import soundfile

from spectilt.ui.cli.main import main
from support.curves import curve_db
from support.music import KNOWN, RATE_HZ, shaped, song


@pytest.fixture(autouse=True)
def tracks(in_folder):
    soundfile.write("song.wav", song(), RATE_HZ)
    soundfile.write("hit.flac", shaped(song(), **KNOWN), RATE_HZ, "PCM_24")


@pytest.mark.parametrize(("options", "amount"), [([], 1.0), (["--amount", "50%"], 0.5)])
def test_the_preset_holds_the_curve_between_the_tracks(capsys, options, amount):
    assert main(["match", "song.wav", "hit.flac", "like.json", *options]) == 0
    assert "dB RMS before" in capsys.readouterr().out
    assert main(["export", "like.frd", "--format", "frd", "--preset", "like.json"]) == 0
    hz, levels_db, _ = np.loadtxt("like.frd", comments="*").T
    np.testing.assert_allclose(levels_db, amount * curve_db(hz, 48000, **KNOWN), atol=0.3)


def test_nothing_is_written_over_by_a_slip(tmp_path, capsys):
    before = (tmp_path / "hit.flac").read_bytes()
    assert main(["match", "song.wav", "song.wav", "hit.flac", "--force"]) == 2
    assert (tmp_path / "hit.flac").read_bytes() == before
    (tmp_path / "like.json").write_text("mine", encoding="utf-8")
    assert main(["match", "song.wav", "hit.flac", "like.json"]) == 1
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "like.json").read_text(encoding="utf-8") == "mine"
