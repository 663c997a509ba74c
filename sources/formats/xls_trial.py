"""A script that opens an XLS file, and so shows whether that is safe.

On some damaged XLS files calamine loops or exhausts memory, which only a process of its own can survive.
"""

import contextlib
import sys
from pathlib import Path

from python_calamine import CalamineWorkbook

_MOST_BYTES = 2 << 30

if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # macOS, or a lower limit that is already set, may refuse.
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    with Path(sys.argv[1]).open("rb") as stream:
        CalamineWorkbook.from_filelike(stream)
