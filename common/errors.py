"""The errors whose messages are written for the user."""


class InputError(ValueError):
    """Input that is refused. The message says where, what was found and what to do.

    Commands print it and exit with 2, pages show it beside the form, the API answers 400.
    The message names no flag or argument, so that it suits them all.
    """

    setting = ""
    """The Python API's argument that would settle the problem, such as `rate_hz`. A command adds
    its flag for that setting to the message."""

    def __init__(self, *args: object, setting: str = "") -> None:
        super().__init__(*args)
        self.setting = setting or self.setting


class ConflictError(InputError):
    """Someone else saved first. The API answers 409."""


class FieldsError(InputError):
    """Problems that belong to named fields, so that a form can show each beside its field."""

    def __init__(self, problems: dict[str, str]) -> None:
        super().__init__("; ".join(f"{field}: {text}" for field, text in problems.items()))
        self.problems = problems


class TooManyAttemptsError(InputError):
    """A rate limit was reached. The API answers 429."""


class OutageError(Exception):
    """A service is unreachable. A job waits and loses no attempt, and a request gets 503."""
