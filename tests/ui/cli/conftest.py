import pytest


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    """Commands take and write relative paths, as they do in a terminal."""
    monkeypatch.chdir(tmp_path)
