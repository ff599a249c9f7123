"""The one error whose message is written for the user."""


class InputError(ValueError):
    """Input that is refused. The message says where, what was found and what to do.

    Commands print it and exit with 2, pages show it beside the form, the API answers 400.
    """
