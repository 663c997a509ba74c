"""The manual's examples run, its generated pages are current, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from hazardline.orchestration.manual import PAGES
from hazardline.orchestration.settings import load_settings
from hazardline.warehouse.reading import open_published
from tests.harness import write_folder

ROOT = Path(__file__).parents[2]
MANUAL = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", MANUAL[page])


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in MANUAL if blocks(page, language)])


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert MANUAL[f"docs/{name}"] == PAGES[name](), "run `make docs`"


@pages_with("sql")
def test_sql_examples_run(page, demo_out):
    with open_published(demo_out / "hazardline.duckdb") as warehouse:
        found = [warehouse.execute(query).fetchall() for query in blocks(page, "sql")]
    # Other pages also show how to look for trouble that the demo does not have.
    assert all(found) or page != "docs/recipes.md"


@pages_with("python")
def test_python_examples_run(page, demo_out, tmp_path, monkeypatch):
    (tmp_path / "hazardline-out").symlink_to(demo_out)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile("\n".join(blocks(page, "python")), page, "exec"), names)
    assert len(names) > 1


@pages_with("toml")
def test_settings_examples_are_valid(page, tmp_path):
    for example in blocks(page, "toml"):
        assert load_settings(write_folder(tmp_path, settings=example)).model_fields_set


def test_links_lead_somewhere_and_every_page_is_linked():
    targets = {
        (ROOT / page).parent.joinpath(target).resolve()
        for page, text in MANUAL.items()
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    }
    assert [target for target in targets if not target.exists()] == []
    assert [page for page in MANUAL if ROOT / page not in targets] == ["README.md"]
