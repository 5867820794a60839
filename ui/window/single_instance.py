"""One window for each user and display. A second start hands its arguments to the first."""

import ctypes
import hashlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from PySide6.QtCore import QLockFile
from PySide6.QtNetwork import QLocalServer, QLocalSocket

from ...app.errors import SpectiltError
from ...app.stored.paths import config_dir

_ANSWER_SECONDS = 15.0
_RETRY_SECONDS = 0.05
_MAX_REQUEST_BYTES = 1 << 17
_TOKEN = "XDG_ACTIVATION_TOKEN"
_ANY_PROCESS = -1


@dataclass(frozen=True)
class StartRequest:
    file: str = ""
    preset_file: str = ""
    # Wayland lets a window come forward only with the token that the launcher gave.
    activation_token: str = field(default_factory=lambda: os.environ.get(_TOKEN, ""))


class SingleInstance:
    def __init__(self) -> None:
        desktop = [os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY")]
        key = hashlib.sha256(ascii((str(config_dir().absolute()), desktop)).encode()).hexdigest()
        folder = Path(os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir())
        path = folder / f"spectilt-{key[:16]}"
        self._lock_path = path.with_suffix(".lock")
        self._name = path.name if sys.platform == "win32" else str(path)
        self._lock = QLockFile(str(self._lock_path))
        self._lock.setStaleLockTime(0)  # it is stale only once its process has gone
        self._server = QLocalServer()
        self._server.setSocketOptions(QLocalServer.SocketOption.UserAccessOption)

    def claim(self) -> bool:
        """False if another has the window. Where that cannot be told, this one runs too."""
        if self._lock.tryLock(0):
            QLocalServer.removeServer(self._name)
            self._server.listen(self._name)
            return True
        with suppress(OSError):  # in a shared folder, the name could be another user's
            if sys.platform != "win32" and self._lock_path.lstat().st_uid != os.getuid():
                return True
        return self._lock.error() != QLockFile.LockError.LockFailedError

    def hand_over(self, request: StartRequest) -> bool:
        """False if the first has ended meanwhile, and this one has taken its place."""
        if sys.platform == "win32":
            ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while (left_ms := round(1000 * (deadline - time.monotonic()))) > 0:
            socket = QLocalSocket()
            socket.connectToServer(self._name)
            if socket.waitForConnected(left_ms):
                socket.write(json.dumps(asdict(request)).encode() + b"\n")
                if socket.waitForReadyRead(left_ms):
                    return True
            if self.claim():
                return False
            time.sleep(_RETRY_SECONDS)
        raise SpectiltError("Spectilt is running, but does not answer. End it, then start again.")

    def serve(self, on_request: Callable[[StartRequest], object]) -> None:
        def accept() -> None:
            while socket := self._server.nextPendingConnection():
                socket.disconnected.connect(socket.deleteLater)
                socket.readyRead.connect(lambda socket=socket: read(socket))

        def read(socket: QLocalSocket) -> None:
            if not socket.canReadLine() and socket.bytesAvailable() < _MAX_REQUEST_BYTES:
                return
            request = _parsed(bytes(socket.readLine(_MAX_REQUEST_BYTES).data()))
            if request:
                socket.write(b"\n")
            socket.disconnectFromServer()
            if request:
                if request.activation_token:
                    os.environ[_TOKEN] = request.activation_token
                on_request(request)

        self._server.newConnection.connect(accept)
        accept()

    def close(self) -> None:
        self._server.close()
        self._lock.unlock()


def _parsed(line: bytes) -> StartRequest | None:
    with suppress(ValueError, TypeError, RecursionError):
        request = StartRequest(**json.loads(line))
        if all(isinstance(text, str) and "\0" not in text for text in asdict(request).values()):
            return request
    return None
