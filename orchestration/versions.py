"""Which code produced a result."""

import hashlib
import importlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

_COMPUTING_LAYERS = ("assets", "quality", "sources", "warehouse", "models")
_LIBRARIES = ("duckdb", "great-expectations", "numba", "numpy", "pandas", "pyarrow", "scipy", "statsmodels")


def product_version() -> str:
    return version("hazardline")


@cache
def library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@cache
def code_version() -> str:
    """A digest of all the code that can change a number."""
    total = hashlib.sha256(repr(library_versions()).encode())
    for layer in _COMPUTING_LAYERS:
        root = Path(importlib.import_module(f"hazardline.{layer}").__path__[0])
        for path in sorted(root.rglob("*.py")):
            total.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return total.hexdigest()[:16]
