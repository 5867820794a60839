"""Real audio servers, private to one test, with no hardware behind them.

PortAudio reads its environment once, so whatever plays runs in a subprocess with `server.env`.
"""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import time
import uuid
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from support import current_pipewire

RATE_HZ = 48000
_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
_XDG_FOLDERS = "RUNTIME_DIR", "CONFIG_HOME", "STATE_HOME"
_PIPEWIRE_NAMES = {
    "front-left": "FL",
    "front-right": "FR",
    "front-center": "FC",
    "lfe": "LFE",
    "rear-left": "RL",
    "rear-right": "RR",
    "mono": "MONO",
}
_NO_HARDWARE = """wireplumber.profiles = { main = {
    hardware.audio = disabled  hardware.bluetooth = disabled  hardware.video-capture = disabled
    support.logind = disabled
} }
"""
_TESTS = str(Path(__file__).parent.parent)


def wait_until(condition, what, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def env_without_devices(folder):
    """An environment in which PortAudio finds nothing, even on a computer with speakers."""
    # PortAudio aborts on a configuration with no entry at all, so give it one that cannot open.
    (folder / "no-alsa.conf").write_text("pcm.absent { type empty }\n", encoding="utf-8")
    return {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(filter(None, [_TESTS, os.environ.get("PYTHONPATH")])),
        "ALSA_CONFIG_PATH": str(folder / "no-alsa.conf"),
        "PULSE_SERVER": f"unix:{folder}/pulse.socket",
        "DBUS_SESSION_BUS_ADDRESS": f"unix:path={folder}/bus",
        "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/bus",
        "JACK_DEFAULT_SERVER": f"spectilt-{uuid.uuid4().hex[:8]}",
        "JACK_NO_START_SERVER": "1",
    }


class _Server:
    def __init__(self):
        # A socket's path must be short, which pytest's folders are not.
        self.folder = Path(tempfile.mkdtemp(prefix="spectilt-"))
        self.env = env_without_devices(self.folder)
        self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def stop(self, how=signal.SIGTERM):
        if self.process is not None:
            self.process.send_signal(how)
            try:
                self.process.wait(10)
            except subprocess.TimeoutExpired:
                self.process.kill()
                self.process.wait()
            self.process = None

    def start_python(self, code, *arguments):
        """Begin a script on this server, with pipes for talking to it line by line."""
        return subprocess.Popen(
            [sys.executable, "-u", "-c", textwrap.dedent(code), *map(str, arguments)],
            env=self.env,
            text=True,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def python(self, code, *arguments, timeout=180):
        """Run a script on this server to its end, and return what it printed."""
        with self.start_python(code, *arguments) as process:
            try:
                output, errors = process.communicate(timeout=timeout)
            finally:
                process.kill()
        assert process.returncode == 0, errors
        return output


class Recording:
    """What a sink was given, as (frames, channels), once the ``with`` block has ended."""

    def __init__(self, path, channels):
        self._path, self._channels = path, channels

    @property
    def samples(self):
        data = np.fromfile(self._path, "<f4")
        return data[: len(data) - len(data) % self._channels].reshape(-1, self._channels)

    @property
    def sound(self):
        """The samples from the first that is not silent to the last."""
        samples = self.samples.astype(float)
        heard = np.flatnonzero(np.any(samples, axis=1))
        assert len(heard), "the recording is silent"
        return samples[heard[0] : heard[-1] + 1]


class _SoundServer(_Server):
    """The default output is the sink "speaker"; the default input hears the sink "microphone".

    There is also a sink "headphones". The user sees these names with a capital.
    """

    def __init__(
        self, speaker_channels=2, microphone_channels=1, rate_hz=RATE_HZ, speaker_positions=()
    ):
        super().__init__()
        self.rate_hz = rate_hz
        self.channels = {
            "speaker": len(speaker_positions) or speaker_channels,
            "microphone": microphone_channels,
            "headphones": 2,
        }
        self.positions = {
            name: ["mono"] if channels == 1 else list(_PIPEWIRE_NAMES)[:channels]
            for name, channels in self.channels.items()
        } | ({"speaker": speaker_positions} if speaker_positions else {})
        self.use_alsa("pcm.default { type pulse }\npcm.pulse { type pulse }\n")
        self.env["PULSE_COOKIE"] = str(self.folder / "cookie")

    def use_alsa(self, configuration):
        (self.folder / "alsa.conf").write_text(configuration, encoding="utf-8")
        self.env["ALSA_CONFIG_PATH"] = str(self.folder / "alsa.conf")

    def pactl(self, *words):
        command = ["pactl", *map(str, words)]
        return subprocess.check_output(command, env=self.env, text=True, timeout=30).strip()

    def start_again(self):
        """After `stop`."""
        self.start()

    def plug_in(self, sink, properties=""):
        """A stereo sink that was not there, or has been unplugged."""
        options = f"sink_name={sink} format=float32le rate={self.rate_hz} channels=2"
        options += " norewinds=1" if isinstance(self, Pulse) else ""
        options += f" sink_properties='device.description={sink.title()} {properties}'"
        self.pactl("load-module", "module-null-sink", options)

    def _succeeds(self, *command):
        return subprocess.run(command, env=self.env, **_QUIET).returncode == 0

    @contextmanager
    def record(self, sink="speaker"):
        path = self.folder / f"{uuid.uuid4().hex}.raw"
        channels = self.channels[sink]
        command = ["parec", f"--device={sink}.monitor", "--format=float32le", "--raw"]
        command += [f"--rate={self.rate_hz}", f"--channels={channels}", "--latency-msec=50"]
        # Or WirePlumber would take it along to the next default, if its sink has been one.
        command += ["--property=node.dont-move=true"]
        command += [f"--channel-map={','.join(self.positions[sink])}"]
        with path.open("wb") as file, subprocess.Popen(command, env=self.env, stdout=file) as parec:
            try:
                wait_until(lambda: path.stat().st_size, "the recorder")
                yield Recording(path, channels)
                enough = path.stat().st_size + 4 * channels * self.rate_hz // 4
                wait_until(lambda: path.stat().st_size > enough, "the recording's tail")
            finally:
                parec.terminate()

    @contextmanager
    def playing(self, path, *options):
        """Another program plays a sound file meanwhile, on the default output."""
        with subprocess.Popen(["paplay", *options, path], env=self.env) as player:
            try:
                wait_until(lambda: self.pactl("list", "short", "sink-inputs"), "the player")
                yield
            finally:
                player.kill()

    def play(self, path, sink="microphone", *options):
        """Play a sound file into a sink, and return when it has ended."""
        command = ["paplay", f"--device={sink}", *options, path]
        subprocess.run(command, env=self.env, check=True, timeout=120)


class Pulse(_SoundServer):
    def start(self):
        socket = self.folder / "pulse.socket"
        socket.unlink(missing_ok=True)
        script = [
            f"load-module module-null-sink sink_name={name} format=float32le norewinds=1 "
            f"rate={self.rate_hz} channels={channels} "
            f"channel_map={','.join(self.positions[name])} "
            f"sink_properties=device.description={name.title()}"
            for name, channels in self.channels.items()
        ]
        script += ["set-default-sink speaker", "set-default-source microphone.monitor"]
        script += [f"load-module module-native-protocol-unix auth-anonymous=1 socket={socket}"]
        (self.folder / "start.pa").write_text("\n".join(script) + "\n", encoding="utf-8")
        command = ["pulseaudio", "-n", "-F", self.folder / "start.pa", "--exit-idle-time=-1"]
        command += ["--use-pid-file=no", "--disable-shm=yes", "--daemonize=no"]
        folders = {f"PULSE_{name}_PATH": str(self.folder / name) for name in ("RUNTIME", "STATE")}
        self.process = subprocess.Popen(command, env=self.env | folders, **_QUIET)
        wait_until(lambda: self._succeeds("pactl", "info"), "PulseAudio")

    def unplug(self, sink):
        modules = self.pactl("list", "short", "modules").splitlines()
        (line,) = (line for line in modules if f"sink_name={sink} " in line)
        self.pactl("unload-module", line.split()[0])


class PipeWire(_SoundServer):
    """With WirePlumber and the PulseAudio service. `plug_in` is ALSA's way to it.

    It reads further configuration from the files in `config_folder` as it starts.
    """

    def __init__(self, plug_in="pulse", **layout):
        super().__init__(**layout)
        self._services = []
        self.config_folder = self.folder / "pipewire" / "pipewire.conf.d"
        self.config_folder.mkdir(parents=True)
        self.env |= current_pipewire.environment(self.folder)
        rules = self.folder / "wireplumber" / "wireplumber.conf.d"
        rules.mkdir(parents=True, exist_ok=True)
        (rules / "no-hardware.conf").write_text(_NO_HARDWARE, encoding="utf-8")
        self.env |= {f"XDG_{name}": str(self.folder) for name in _XDG_FOLDERS}
        self.env["PULSE_SERVER"] = f"unix:{self.folder}/pulse/native"
        if plug_in == "pipewire":
            self.use_alsa(
                f'pcm_type.pipewire {{ lib "{current_pipewire.alsa_plug_in()}" }}\n'
                "pcm.default { type pipewire }\npcm.pipewire { type pipewire }\n"
            )

    def start_again(self):
        """As a desktop's would: nobody chooses the defaults anew."""
        sinks = [
            "{ factory = adapter args = { factory.name = support.null-audio-sink "
            f"node.name = {name} node.description = {name.title()} media.class = Audio/Sink "
            f"audio.rate = {self.rate_hz} "
            f"audio.position = [ {' '.join(map(_PIPEWIRE_NAMES.get, positions))} ] "
            "monitor.channel-volumes = true } }"
            for name, positions in self.positions.items()
        ]
        (self.config_folder / "10-sinks.conf").write_text(
            # In a virtual machine PipeWire would otherwise refuse short buffers.
            f"context.properties = {{ default.clock.rate = {self.rate_hz} vm.overrides = {{}} }}\n"
            f"context.objects = [ {' '.join(sinks)} ]\n",
            encoding="utf-8",
        )
        bus = self.env["DBUS_SESSION_BUS_ADDRESS"]
        self._launch("bus", "dbus-daemon", "--session", "--nofork", f"--address={bus}")
        self.process = self._launch("pipewire-0", "pipewire")
        self.wireplumber = subprocess.Popen(["wireplumber"], env=self.env, **_QUIET)
        self._services.append(self.wireplumber)
        # A client that left while this appears would do what `stop_announcing_defaults` does.
        listing = partial(subprocess.check_output, ["pw-metadata", "-l"], env=self.env, timeout=30)
        wait_until(lambda: b'"default"' in listing(), "WirePlumber")
        self._launch("pulse/native", "pipewire-pulse")
        wait_until(lambda: self._succeeds("pactl", "get-sink-volume", "headphones"), "PipeWire")

    def start(self):
        self.start_again()
        for side, name in ("sink", "speaker"), ("source", "microphone.monitor"):
            wait_until(
                lambda side=side, name=name: (
                    self._succeeds("pactl", f"set-default-{side}", name)
                    and self.pactl(f"get-default-{side}") == name
                ),
                "PipeWire",
            )

    def stop(self, how=signal.SIGTERM):
        super().stop(how)
        while self._services:
            service = self._services.pop()
            service.kill()
            service.wait()

    def unplug(self, sink):
        subprocess.run(["pw-cli", "destroy", sink], env=self.env, check=True, timeout=30, **_QUIET)

    def stop_announcing_defaults(self):
        """A fault of PipeWire's (to 1.6 at least), which a client sets off by leaving too early."""
        self.wireplumber.send_signal(signal.SIGSTOP)
        command = ["stdbuf", "-oL", "pw-metadata"]
        with subprocess.Popen(command, env=self.env, stdout=subprocess.PIPE) as client:
            client.stdout.readline()
            time.sleep(0.3)
            client.kill()
        time.sleep(0.1)
        self.wireplumber.send_signal(signal.SIGCONT)

    def _launch(self, socket, *command):
        (self.folder / socket).unlink(missing_ok=True)
        self._services.append(subprocess.Popen(command, env=self.env, **_QUIET))
        wait_until((self.folder / socket).exists, command[0])
        return self._services[-1]


class Jack(_Server):
    """PortAudio shows it as the device "system"."""

    def __init__(self, block_frames=1024, inputs=2, outputs=2):
        super().__init__()
        self.name = self.env["JACK_DEFAULT_SERVER"]
        self.env["JACK_NO_AUDIO_RESERVATION"] = "1"
        self._options = ["-r", RATE_HZ, "-p", block_frames, "-C", inputs, "-P", outputs]

    def __exit__(self, *details):
        # Stopped under a client, jackd may crash and keep one of the computer's eight places for
        # servers. Only a clean run under the same name gives that back.
        process = self.process
        self.stop()
        if process is None or process.returncode:
            self.start()
        super().__exit__(*details)

    def start(self):
        command = ["jackd", "-n", self.name, "-r", "-d", "dummy", *map(str, self._options)]
        self.process = subprocess.Popen(command, env=self.env, **_QUIET)
        subprocess.run(["jack_wait", "-w", "-t", "30"], env=self.env, check=True, **_QUIET)
