"""Seeds that depend on what is computed, not on when or where."""

import hashlib


def seed_for(*names: str) -> int:
    """A 32-bit seed from the names of the task and the entity."""
    return int.from_bytes(hashlib.sha256("\0".join(names).encode()).digest()[:4], "little")
