"""Asking for a file to open or a place to save."""

from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QToolButton, QWidget

from ...app.errors import SpectiltError, one_line
from ..kit.icons import icon
from ..kit.workspace import FileKinds

_ARROWS = {"backButton": "previous", "forwardButton": "next", "toParentButton": "up"}


class FileDialogs:
    """Each dialog starts in the folder where the last one ended."""

    def __init__(self, parent: QWidget, folder: Path) -> None:
        self._parent = parent
        self.folder = folder

    def choose_file(self, title: str, kinds: FileKinds) -> Path | None:
        return self._answer(self._opener(title, kinds, QFileDialog.FileMode.ExistingFile))

    def choose_files(self, title: str, kinds: FileKinds) -> list[Path]:
        return self._answers(self._opener(title, kinds, QFileDialog.FileMode.ExistingFiles))

    def choose_folder(self, title: str) -> Path | None:
        dialog = self._dialog(title, [])
        dialog.setFileMode(QFileDialog.FileMode.Directory)
        dialog.setOption(QFileDialog.Option.ShowDirsOnly)
        return self._answer(dialog)

    def choose_target(self, title: str, name: str, kinds: FileKinds) -> Path | None:
        filters = _filters(kinds)
        dialog = self._dialog(title, list(filters))
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        suffix = Path(name).suffix.lower()
        first = next((words for words in filters if suffix in filters[words]), next(iter(filters)))
        dialog.selectNameFilter(first)
        dialog.setDefaultSuffix(filters[first][0])
        dialog.filterSelected.connect(lambda words: dialog.setDefaultSuffix(filters[words][0]))
        dialog.selectFile(name)
        path = self._answer(dialog)
        if path is None or any(path.suffix.lower() in suffixes for suffixes in filters.values()):
            return path
        # "take 1.5" has a suffix as far as the dialog knows, so it asked about another file.
        path = path.with_name(f"{path.name}.{dialog.defaultSuffix()}")
        if path.exists():
            raise SpectiltError(
                f"{one_line(path)} already exists. Type its whole name to replace it."
            )
        return path

    def _opener(self, title: str, kinds: FileKinds, mode: QFileDialog.FileMode) -> QFileDialog:
        dialog = self._dialog(title, [*_filters(kinds), "All files (*)"])
        dialog.setFileMode(mode)
        dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
        return dialog

    def _dialog(self, title: str, filters: list[str]) -> QFileDialog:
        dialog = QFileDialog(self._parent, title, str(self.folder))
        dialog.setNameFilters(filters)
        # Qt's own dialog, used where the desktop offers none, has black arrows on any ground.
        for name, shape in _ARROWS.items():
            if button := dialog.findChild(QToolButton, name):
                button.setIcon(icon(shape))
        return dialog

    def _answer(self, dialog: QFileDialog) -> Path | None:
        return next(iter(self._answers(dialog)), None)

    def _answers(self, dialog: QFileDialog) -> list[Path]:
        paths = [Path(name) for name in dialog.selectedFiles()] if dialog.exec() else []
        dialog.deleteLater()
        if paths:
            self.folder = paths[0].parent
        return paths


def _filters(kinds: FileKinds) -> dict[str, list[str]]:
    return {
        f"{name} ({' '.join(f'*{suffix}' for suffix in suffixes.split())})": suffixes.split()
        for name, suffixes in kinds.items()
    }
