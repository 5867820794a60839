import os
import sys

import pytest

from spectilt.ui.cli.main import main
from support.cli import spectilt


def test_a_double_dash_ends_the_options(tmp_path):
    assert main(["noise", "--duration", "0.1", "--", "-take.wav"]) == 0
    assert main(["process", "--slope", "-1", "--", "-take.wav", "--force.wav"]) == 0
    assert sorted(path.name for path in tmp_path.glob("*.wav")) == ["--force.wav", "-take.wav"]


def test_a_tilde_that_the_shell_left_is_the_home_folder(tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    assert main(["noise", "--duration", "0.1", "~/~take.wav"]) == 0
    assert main(["process", "~take.wav", "--out-dir=~/tilted"]) == 0
    assert (tmp_path / "tilted" / "~take.wav").exists()


def test_closed_output_streams_do_not_fail_a_command(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdout", None)
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["noise", "--duration", "0.1", str(tmp_path / "noise.wav")]) == 0


@pytest.mark.parametrize("command", [[], ["noise"]])
def test_help_is_a_command_too(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["help", *command])
    assert capsys.readouterr().out.startswith(" ".join(["usage: spectilt", *command, "[-h]"]))


def test_a_name_outside_the_code_page_is_printed_without_a_crash(tmp_path):
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = spectilt("figures", "рисунки", "--format", "csv", env=env, cwd=tmp_path)
    assert len(done.stdout.splitlines()) == len(list(tmp_path.glob("рисунки/*.csv"))) == 8
