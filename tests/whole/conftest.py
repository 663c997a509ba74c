import sys
from types import SimpleNamespace

import pytest
from filelock import FileLock

from hazardline.orchestration.cli import main


@pytest.fixture
def hazardline(monkeypatch, capfd):
    """Runs the command in this process, which spares each test the imports."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["hazardline", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capfd.readouterr()
        return SimpleNamespace(status=ended.value.code, out=printed.out, err=printed.err)

    return run


@pytest.fixture
def demo_out(demo, hazardline, common_folder):
    """The output folder of the demo market after a full run."""
    with FileLock(common_folder / "demo-run.lock"):
        if not (demo.request.out / "report.html").exists():
            result = hazardline("run", demo.request.data, "--out", demo.request.out, "--full")
            assert result.status == 0, result.err
    return demo.request.out
