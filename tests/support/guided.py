"""A guided run with simulated speakers, room and microphone, in no real time."""

import time

import numpy as np
from scipy.signal import sosfilt

from spectilt.app.measure.guided.procedure import Phase, Procedure
from spectilt.app.measure.session import MeasureSession
from spectilt.app.notices import NoticeQueue
from spectilt.app.speakers import ChannelMap
from spectilt.dsp.designs import design_curve
from support import system
from support.measuring import FakeMicrophone
from support.room import RATE_HZ

BLOCK_FRAMES = 16000
TWO_ONE = ChannelMap.on_server(3, system.POSITIONS)


class SimulatedRun:
    """Plays the procedure's sound into `room`, whose speakers are those of `output`."""

    def __init__(self, room=None, output=TWO_ONE, seats=1):
        self.room, self.microphone = room or system.room(), FakeMicrophone()
        self.session = MeasureSession(NoticeQueue())
        self.session.analyser.open_microphone = self.microphone.open
        self.session.set_output(RATE_HZ, output)
        self.procedure = Procedure(self.session)
        self.procedure.change(self.procedure.run.choosing(output.speakers, seats))
        self.output, self.takes, self.sound_seconds = output, [], 0.0
        # Given the seconds since the take began and what the microphone hears, it may spoil that.
        self.spoil = lambda seconds, heard: heard

    def measure(self):
        self.procedure.measure()
        return self.finish()

    def check(self):
        self.procedure.check()
        return self.finish()

    def finish(self, until=lambda: False):
        """Let time pass until the procedure is idle. Gives the run."""
        procedure, playback, deadline = self.procedure, None, time.monotonic() + 120
        silence, played = np.zeros((BLOCK_FRAMES, len(self.output.speakers))), 0
        while procedure.busy and not until():
            assert time.monotonic() < deadline
            if procedure.phase is Phase.STARTING:
                playback, played = self._through_correction(procedure.playback), 0
                self.takes.append(procedure.playback)
                procedure.set_playing(True)
            if procedure.phase is Phase.PLAYING:
                heard = self.room.hear(playback[played : played + BLOCK_FRAMES])
                heard, played = self.spoil(played / RATE_HZ, heard), played + BLOCK_FRAMES
                self.sound_seconds += BLOCK_FRAMES / RATE_HZ
            else:
                heard = self.room.hear(silence)
                time.sleep(0.05)
            self.microphone.waiting.append(heard.clip(-1, 1)[:, None])
            self.poll()
        return procedure.run

    def poll(self):
        self.session.poll()
        self.procedure.poll()

    def fitted(self):
        deadline = time.monotonic() + 120
        while not self.procedure.system:
            assert time.monotonic() < deadline and not self.procedure.problem
            time.sleep(0.02)
            self.poll()
        return self.procedure.system

    def _through_correction(self, playback):
        """After a latency of 0.3 s."""
        columns = []
        for speaker in self.output.speakers:
            each = playback.correction.of_speaker(speaker)
            sound = playback.loop[:, self.output.stream.index(speaker)].astype(float)
            if not each.is_flat:
                sound = sosfilt(design_curve(each.curve, RATE_HZ).sos, sound)
            sound *= (-1) ** each.inverted * 10 ** (each.gain_db / 20)
            columns.append(np.roll(sound, round((300 + each.delay_ms) * RATE_HZ / 1000)))
        return np.column_stack(columns)


def show_corrected_system(window):
    """Bring the window to the end of a run on the simulated 2.1 system, with its check."""
    from support.window import wait

    window.show_workspace("measure")
    measure = window.workspace
    simulation = SimulatedRun(seats=3)
    for seat in 1, 2, 3:
        simulation.room.move(system.impulses(seat))
        simulation.measure()
    simulation.fitted()
    simulation.room.move(system.impulses(1))
    measure.procedure.change(simulation.check())
    wait(0.5)
