import base64
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from hazardline.report.previews import preview
from hazardline.report.sections import SECTIONS
from hazardline.warehouse.reading import open_published

# Run inside the page: what a reader would see go wrong.
PROBE = """<script>addEventListener("load", () => {
  const broken = [...document.images].filter(image => !image.naturalWidth).length;
  const overflowing = [...document.querySelectorAll("figure")].filter(f => f.scrollWidth > f.clientWidth + 1).length;
  document.title = `images ${document.images.length} broken ${broken} overflowing ${overflowing}`;
})</script>"""


def test_the_demo_report_has_every_block_and_needs_nothing_else(demo_out):
    page = (demo_out / "report.html").read_text(encoding="utf-8")
    titles = re.findall(r"<figcaption><h3>(.*?)</h3>", page.replace("&#39;", "'"))
    expected = [block.title for section in SECTIONS for block in section.blocks]
    assert set(expected) - set(titles) <= {"Warnings on results", "Bear in mind"}
    assert page.index("Synthetic data.") < page.index("<h1>")
    assert set(re.findall(r'(?:src|href)="(#|\w+:)', page)) == {"#", "data:"}
    assert not re.search(r">(nan|None|NaT)<", page)
    for image in re.findall(r"base64,([^\"]+)", page):
        assert ElementTree.fromstring(base64.b64decode(image)).find(".//{*}path") is not None


def test_dagster_gets_a_plot_where_a_table_has_one(demo_out):
    with open_published(demo_out / "hazardline.duckdb") as warehouse:
        assert preview("curves.basis", warehouse)[1].startswith(b"\x89PNG")
        assert preview("raw.bonds", warehouse) is None


def test_a_browser_shows_every_chart_and_prints(demo_out, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    page = (demo_out / "report.html").read_text(encoding="utf-8")
    probed = tmp_path / "probed.html"
    probed.write_text(re.sub(r"<meta http-equiv[^>]*>", PROBE, page), encoding="utf-8")
    quiet = ["background-networking", "component-update", "sync", "gpu", "quic"]
    command = [browser, "--headless", "--no-first-run", f"--user-data-dir={tmp_path / 'profile'}"]
    command += [f"--disable-{feature}" for feature in quiet] + ["--window-size=1100,900"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")

    def browse(*options):
        return subprocess.run(
            [*command, *options], capture_output=True, text=True, check=True, timeout=300
        ).stdout

    assert f"images {page.count('<img')} broken 0 overflowing 0<" in browse("--dump-dom", probed.as_uri())
    browse(f"--print-to-pdf={tmp_path / 'report.pdf'}", (demo_out / "report.html").as_uri())
    assert 5 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 25
