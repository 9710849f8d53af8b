"""What can go wrong with a model, in words meant for its user."""


class RunError(Exception):
    """Evaluation cannot go on. The message is shown without a traceback."""


class ModelError(RunError):
    """A model's entry in the study is wrong; `key` is the place inside that entry."""

    def __init__(self, message: str, key: tuple[str | int, ...] = ()) -> None:
        super().__init__(message)
        self.key = key


class Unreadable(Exception):
    """One run left output that cannot be read. That run fails; the others go on."""
