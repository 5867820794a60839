"""The interface between the window and a workspace."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ...app.export.formats import ChannelCurve
from ...app.model import Model
from ...app.notices import Condition, NoticeQueue, Remedy
from ...app.playback.parameters import PlaybackParameters
from ...app.settings import Settings
from ...app.shape.model import ShapeModel
from ...app.task import Progress, Task
from ...dsp.curve import Curve

if TYPE_CHECKING:
    from ...app.hardware.devices import DeviceChoice
    from ...app.live.engine import Engine
    from ...app.live.status import PlaybackStatus

# For a file chooser: the name of each kind of file, and its suffixes, such as ".wav .flac".
FileKinds = Mapping[str, str]
# By menu: "File", "Edit", "Sound", "View", or "" for a key that is in no menu.
Commands = dict[str, list[QAction]]


class Context(Protocol):
    """The window, as a workspace sees it."""

    @property
    def engine(self) -> "Engine":
        """To read from. Starting, stopping, polling and parameters go through the window."""
        ...

    @property
    def notice_queue(self) -> NoticeQueue: ...

    @property
    def shape_model(self) -> ShapeModel: ...

    @property
    def device_choice(self) -> "DeviceChoice": ...

    @property
    def playing(self) -> bool: ...

    def play(self) -> None:
        """As if the user had pressed Play; it may first wait for the kernels."""

    def stop(self) -> None: ...

    def refresh_playback(self) -> None:
        """Hand the engine the current workspace's `playback()`. Call it when that changes."""

    def notify(
        self,
        message: str,
        *,
        problem: bool = False,
        remedy: Remedy | None = None,
        holds: Condition | None = None,
    ) -> None:
        """Show a sentence; see `NoticeQueue.post`. An error that escapes a slot needs no call."""

    def dismiss(self, message: str) -> None:
        """Take back a sentence that no longer holds."""

    def run_job(
        self, title: str, work: Callable[[Progress], Any], done: Callable[[Any], object]
    ) -> Task[Any]:
        """Run `work` on a thread with progress and Cancel, then give `done` its result."""
        ...

    def choose_file(self, title: str, kinds: FileKinds) -> Path | None: ...

    def choose_files(self, title: str, kinds: FileKinds) -> list[Path]: ...

    def choose_folder(self, title: str) -> Path | None: ...

    def choose_target(self, title: str, name: str, kinds: FileKinds) -> Path | None:
        """Ask where to save. The answer has one of the suffixes, and may be replaced."""
        ...

    def export_filter(
        self,
        curves: Curve | Sequence[ChannelCurve],
        comments: Sequence[str] = (),
        settings: Settings | None = None,
    ) -> None:
        """Open the export dialog for one curve, or for one on each of some channels."""

    def open_file(self, path: Path) -> None:
        """As if it had been dropped on the window."""

    def choose_devices(self) -> None: ...

    def use_devices(self, choice: "DeviceChoice") -> None:
        """As if the user had chosen them. The sound stops."""

    def show_workspace(self, name: str) -> None:
        """Go to "shape", "measure" or "learn". The sound stops."""

    def set_presenting(self, presenting: bool) -> None:
        """Full screen, light theme, large type and thick lines; Escape ends it."""


class Workspace(QWidget):
    """One tab of the window. Only the one that shows is asked for sound and told of it."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self.context = context
        # What Undo and Redo act on.
        self.undo_model: Model[Any] | None = None
        self.commands: Commands = {}
        # Notices float over the foot of this widget, usually the plot.
        self.notice_area: QWidget = self

    def lay_out(self, main: QWidget, side_panel: QWidget) -> None:
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(main, 1)
        layout.addWidget(side_panel)

    def add_command(self, menu: str, text: str, run: Callable[[], object], *keys: str) -> QAction:
        """A command that is in `menu`, and listed under Help, while this workspace shows."""
        action = command(self, text, run, *keys)
        self.commands.setdefault(menu, []).append(action)
        return action

    def playback(self) -> PlaybackParameters:
        """What Play plays. The window adds mute."""
        raise NotImplementedError

    def prepare_to_play(self) -> None:
        """Called before the sound starts. Raise `SpectiltError` to keep it from starting."""

    def playing_changed(self, playing: bool) -> None:
        """The sound has started or stopped, for whatever reason."""

    def tick(self, status: "PlaybackStatus") -> None:
        """Called about 30 times a second while the sound plays."""

    def devices_changed(self) -> None:
        """The devices, the sample rate or the channels may be other than they were."""

    def entered(self) -> None: ...

    def left(self) -> None:
        """Another workspace shows, or the window closes: stop timers and microphones."""

    def presenting_changed(self, presenting: bool) -> None: ...

    def open_file(self, path: Path) -> bool:
        """Take a dropped file. If this returns False, Shape gets it."""
        return False

    def save_state(self) -> Any:
        """A dataclass of what is to come back at the next start; see `app.stored.restore`."""
        raise NotImplementedError

    def restore_state(self, state: Any) -> None:
        """Called once, before `entered`, with what `save_state` gave last time."""


def command(owner: QWidget, text: str, run: Callable[[], object], *keys: str) -> QAction:
    """An action whose keys work anywhere in the window while `owner` shows."""
    action = QAction(text, owner)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
    action.triggered.connect(lambda: run())
    owner.addAction(action)
    return action


def switch(owner: QWidget, text: str, run: Callable[[], object], *keys: str) -> QAction:
    """A command that is on or off. Holding its key does not repeat it."""
    action = command(owner, text, run, *keys)
    action.setCheckable(True)
    action.setAutoRepeat(False)
    return action
