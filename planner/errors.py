"""The one error that is the user's to fix."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the cause; commands print it and exit with 2."""
