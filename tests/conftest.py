import os
import signal
import sys

import pytest

from spectilt.app.live import callback_state
from spectilt.dsp.native_filter import seed_gaussian
from support.fonts import lend_fonts
from support.servers import Jack, PipeWire, Pulse

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
lend_fonts()
# A shell's background job ignores Ctrl-C, and the programs that the tests interrupt would too.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    # A whole measurement takes a minute or more, so it must not be left to run last and alone.
    items.sort(key=lambda item: not item.path.stem.endswith("procedure"))
    for item in items:
        if sys.platform != "linux" and any(map(item.get_closest_marker, ("linux", "audio"))):
            item.add_marker(pytest.mark.skip(reason="needs Linux"))


@pytest.fixture(autouse=True)
def config_dir(tmp_path, monkeypatch):
    """No test reads or writes the settings of whoever runs it."""
    folder = tmp_path / "config"
    monkeypatch.setenv("SPECTILT_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True)
def seeded_engine(monkeypatch):
    """An engine in this process plays the same noise each time, so that no test fails by chance."""
    monkeypatch.setattr(
        callback_state, "seed_gaussian", lambda gaussian, _: seed_gaussian(gaussian, 0)
    )


@pytest.fixture
def pulse():
    with Pulse() as server:
        yield server


@pytest.fixture
def jack():
    with Jack() as server:
        yield server


@pytest.fixture
def pipewire():
    with PipeWire() as server:
        yield server


@pytest.fixture(params=["PulseAudio", "PipeWire"])
def sound_server(request):
    """Both servers. A test may also ask for "pipewire-alsa", which is ALSA's other plug-in."""
    plug_in = "pipewire" if request.param == "pipewire-alsa" else "pulse"
    with Pulse() if request.param == "PulseAudio" else PipeWire(plug_in) as server:
        yield server


@pytest.fixture(scope="session")
def plugin(tmp_path_factory):
    """The path of the VST3 bundle."""
    from support.plugin import installed_bundle

    return installed_bundle(tmp_path_factory)
