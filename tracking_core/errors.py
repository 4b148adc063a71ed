"""Failures that a user can put right. Each message says what to change."""


class KeepsightError(Exception):
    """Base of all errors that entry points show as a short message, with exit status 2."""


class SettingsError(KeepsightError):
    """A setting, preset or scenario is unknown, out of range or at odds with another."""


class InputError(KeepsightError):
    """A file or a message cannot be used."""


class OutputError(KeepsightError):
    """Results cannot be written where they were asked for."""


class TransformError(InputError):
    """No transform links two frames at the stamp asked for. `link` names them, if it can."""

    def __init__(self, message: str, link: str = "") -> None:
        super().__init__(message)
        self.link = link
