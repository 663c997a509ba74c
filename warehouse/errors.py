"""The error for a warehouse that cannot be opened, locked or replaced."""


class WarehouseError(Exception):
    """The message says what is in the way and what to do about it."""
