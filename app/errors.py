"""Failures that the user can act on."""


class SpectiltError(Exception):
    """One line that names a cause and its remedy, fit to be shown as it is."""


class UsageError(SpectiltError):
    """The call itself was wrong; the command line exits with status 2."""


class UnreadableFileError(SpectiltError):
    """The system will not read a file just now. That says nothing of what the file holds."""


class CancelledError(Exception):
    """The user cancelled a long job. A progress callback raises it to stop the job."""


def one_line(text: object) -> str:
    """Text from outside (a file, device or preset name) with nothing that could break a line."""
    # The two joiners are unseen, but Persian, Indic scripts and emoji are spelled with them.
    return "".join(c if c.isprintable() or c in "\u200c\u200d" else " " for c in str(text))
