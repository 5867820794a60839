"""The correction of the output that is in use."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import SpectiltError, one_line
from ..hardware.output import Output
from ..notices import NoticeQueue
from . import store
from .correction import Correction


class ActiveCorrection:
    """Use it from one thread. `output` and `current` always change together."""

    def __init__(self, notices: NoticeQueue) -> None:
        self.output: Output | None = None
        self.current: Correction | None = None
        self._stored: Correction | None = None
        self._problem = ""
        self._notices = notices
        self._observers: list[Callable[[], object]] = []

    def observe(self, observer: Callable[[], object]) -> None:
        self._observers.append(observer)

    def follow(self, output: Output | None) -> None:
        """The sound goes to this output from now on."""
        if output != self.output:
            self.output, self._stored = output, self._read(output)
            self.preview(self._stored)

    def reload(self) -> None:
        """Take up what another process has stored, such as ``spectilt devices --assign``."""
        stored = self._read(self.output)
        if stored != self._stored:
            self._stored = stored
            self.preview(stored)

    def preview(self, correction: Correction | None) -> None:
        """Play it without storing it, as during a drag."""
        self.current = correction
        for observer in self._observers:
            observer()

    def end_preview(self) -> None:
        self.preview(self._stored)

    def require_output(self) -> Output:
        if self.output is None:
            raise SpectiltError("There is no output to correct. Connect one, then rescan.")
        return self.output

    def assign(self, correction: Correction | None, output: Output | None = None) -> None:
        """Store it for `output`, or for the one in use, and play it there. None removes it."""
        output = output or self.require_output()
        if correction is None:
            store.remove_correction(output)
        else:
            store.write_correction(output, correction)
        if output == self.output:
            self._stored, self._problem = correction, ""
            self.preview(correction)

    def switch(self, enabled: bool) -> None:
        if self._stored:
            self.assign(replace(self._stored, enabled=enabled))

    def _read(self, output: Output | None) -> Correction | None:
        before, self._problem = self._problem, ""
        try:
            return store.read_correction(output) if output else None
        except SpectiltError as error:
            self._problem = problem = f"“{one_line(output)}” plays with no correction. {error}"
            if problem != before:
                self._notices.post(problem, problem=True, holds=lambda: self._problem == problem)
            return None
