"""Whatever is pressed and in whatever order, nothing harmful goes to the speakers."""

import itertools
import random
import subprocess
from functools import partial

import numpy as np
import pytest
import soundfile

from spectilt.app.hardware.devices import DeviceChoice
from spectilt.app.shape.parts import TABLES, parts_of
from spectilt.ui.kit.slider import ValueSlider
from spectilt.ui.window.main_window import WORKSPACES
from support.devices import FakeDevice, fake_devices
from support.measuring import plug_in_microphone
from support.signals import pink
from support.window import close_window, has_settled, open_window, play, wait, wait_until, window

__all__ = ["window"]


def curve_actions(window, chance):
    """What Shape offers for any source."""
    shape, model = window.shape, window.shape_model

    def add_a_part(field):
        if len(getattr(model.values, field)) < TABLES[field].max_rows:
            part = shape.parts.add(field)
            for key, parameter in part.parameters.items():
                model.set(**{key: parameter.from_position(chance.choice([0, 1, chance.random()]))})

    def remove_a_part():
        shape.parts.select_next()
        shape.parts.remove()

    return [
        *(partial(add_a_part, field) for field in [*TABLES] * 2),
        remove_a_part,
        lambda: model.set(edges=chance.choice(["shelf", "exact", "cut"])),
        shape.slope.span.buttons["±18"].click,
        shape.bypass.click,
        shape.panel.auto_gain.click,
        model.switch_slot,
    ]


@pytest.fixture
def two_devices(window, monkeypatch):
    """Made-up devices that take any rate. Their streams run on the silent clock."""
    wait_until(lambda: window.engine.ready, seconds=300)
    names = "Speakers", "Desk"
    rates_hz = 48000, 8000, 16000, 22050, 32000, 44100, 88200, 96000, 176400, 192000, 384000
    fake_devices(monkeypatch, [FakeDevice(name, "ALSA", 2, 8, rates_hz) for name in names])
    window.transport.rescan()
    window.show_workspace("measure")
    plug_in_microphone(window)
    window.show_workspace("shape")


@pytest.mark.usefixtures("two_devices")
def test_a_random_walk_over_the_controls_sends_out_nothing_harmful(window, tmp_path):
    chance, blocks, model = random.Random(7), [], window.shape_model
    window.transport.ticked.connect(lambda status: blocks.append(status.output_block))
    soundfile.write(tmp_path / "loud.wav", np.random.default_rng(7).uniform(-1, 1, 90000), 44100)
    soundfile.write(tmp_path / "dark.wav", pink(2, 44100), 44100)
    window.open_file(tmp_path / "loud.wav")
    window.transport.feedback_accepted = True
    covered = set()

    def move_a_slider():
        track = chance.choice(window.workspace.findChildren(ValueSlider)).track
        track.setValue(chance.choice([0, 1000, chance.randrange(1000)]))

    def choose_a_preset():
        page = window.workspace
        if page is window.shape:
            page.presets.step(chance.choice([-1, 1]))
        else:
            presets = page.figures if window.workspace_name == "learn" else page.noise.preset
            presets.activated.emit(chance.randrange(1, presets.count()))

    def match_a_reference():
        window.shape.match.use_reference(tmp_path / "dark.wav")
        wait_until(lambda: window.shape_model.match and not window.notices.jobs)

    def change_devices():
        window.use_devices(next(devices))

    def undo_and_perhaps_redo():
        undo_model = window.workspace.undo_model
        while not undo_model.can_undo:
            move_a_slider()
        before = undo_model.values
        window.undo()
        if window.playing and undo_model.values != before:
            covered.add((window.workspace_name, "undo"))
        if chance.random() < 0.3:
            window.redo()

    devices = itertools.cycle(
        [
            DeviceChoice(
                output_name="Desk", sample_rate_hz=96000, output_channels=8, block_frames=64
            ),
            DeviceChoice(sample_rate_hz=44100, output_channels=1, block_frames=1024),
            DeviceChoice(),
        ]
    )
    everywhere = [*[move_a_slider] * 4, *[choose_a_preset, undo_and_perhaps_redo] * 2]
    everywhere += [change_devices]
    in_shape = [
        *(partial(model.set, source=source) for source in ("noise", "input", "file")),
        *curve_actions(window, chance),
        lambda: window.open_file(tmp_path / "loud.wav"),
        lambda: window.shape.strip.waveform.seek(chance.random()),
        match_a_reference,
    ]
    # Shuffled and not drawn, so that no seed can leave an action out.
    for name in [*chance.sample(WORKSPACES, 3), "shape"]:
        window.show_workspace(name)
        actions = everywhere + (in_shape if name == "shape" else [])
        play(window)
        for act in chance.sample(actions, len(actions)):
            before, ticks = window.workspace.undo_model.values, len(blocks)
            act()
            play(window)
            wait_until(lambda ticks=ticks: len(blocks) > ticks)
            if window.workspace.undo_model.values != before:
                covered.add((name, act))
            covered |= {window.workspace.playback().source, window.engine.sample_rate_hz}
            covered |= {part.field for part in parts_of(model.values)}
    assert covered >= {"bends", "bells"}
    assert covered >= {"noise", "input", "file", 44100, 48000, 96000}
    assert covered >= set(itertools.product(WORKSPACES, [move_a_slider, choose_a_preset, "undo"]))
    sound = np.concatenate([block.ravel() for block in blocks])
    assert 0.1 < np.abs(sound).max() <= 1  # which NaN fails too


@pytest.mark.audio
def test_a_walk_through_the_system_source_leaves_the_computer_as_it_was(
    pipewire, tmp_path, monkeypatch
):
    for name, value in pipewire.env.items():
        monkeypatch.setenv(name, value)
    soundfile.write(tmp_path / "other.wav", pink(60, 48000), 48000)
    chance, window = random.Random(3), open_window()
    model, sinks = window.shape_model, pipewire.pactl("list", "short", "sinks").count("\n")
    sources = (partial(model.set, source=source) for source in ("noise", "system", "system"))
    actions = [*curve_actions(window, chance), *sources, window.stop, window.undo]
    defaults = set()
    with subprocess.Popen(["paplay", tmp_path / "other.wav"]) as other_program:
        try:
            with pipewire.record() as recording:
                model.set(source="system")
                for act in chance.sample(actions, len(actions)):
                    play(window)
                    wait_until(lambda: has_settled(window))
                    wait(0.1)
                    defaults.add(pipewire.pactl("get-default-sink"))
                    act()
            close_window(window)
            wait_until(lambda: pipewire.pactl("list", "short", "sinks").count("\n") == sinks)
            with pipewire.record() as afterwards:
                wait(0.5)
        finally:
            other_program.kill()
    assert len(defaults) == 2 and pipewire.pactl("get-default-sink") == "speaker"
    assert 0.1 < np.abs(recording.sound).max() <= 1
    assert afterwards.sound.std() == pytest.approx(pink(60, 48000).std(), rel=0.3)
