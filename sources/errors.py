"""The error for input that cannot be used."""


class InputError(Exception):
    """A user's mistake. The message names the file, the place, the cause and the mend."""
