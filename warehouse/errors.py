"""The error for a warehouse that cannot be opened, locked or replaced."""


class WarehouseError(Exception):
    """The message says what is in the way and what to do about it."""


def is_disk_full(error: BaseException) -> bool:
    """DuckDB reports this only in words."""
    return any(sign in str(error) for sign in ("No space left", "File too large", "quota exceeded"))
