"""The exception for bad input from the user."""


class InputError(ValueError):
    """Bad input. The message names the file, the key or line, and the cause; commands print it and exit with 2."""
