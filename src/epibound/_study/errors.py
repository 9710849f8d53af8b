"""Mistakes in a user's files."""


class StudyError(Exception):
    """The message names the file, the place and the cause, and is shown without a traceback."""
