"""The manual's links and its examples."""

import re
from pathlib import Path

import pytest

from tracking_core.settings import declarations

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            headings = [re.sub(r"\]\(.*?\)", "", heading) for heading in headings]
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_python_example_tracks_its_target(capsys):
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    assert re.findall(r"\d+", capsys.readouterr().out) == ["1", "18", "5", "2", "0"]


def test_the_readme_leads_to_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)\)", PAGES[0].read_text("utf-8")))
    assert listed == {page.name for page in PAGES[1:]}


@pytest.mark.parametrize(
    "name",
    [
        "laser.background",
        "camera.background",
        "tracker.kind",
        "extent.model",
        "motion.model",
        "planner.mode",
    ],
)
def test_every_method_is_listed_with_the_default_first(name):
    field = next(each for each in declarations() if each.name == name)
    table = (ROOT / "docs/methods.md").read_text("utf-8").split(f"| `{name}` |")[1].split("\n\n")[0]
    listed = re.findall(r"^\| \[?`(\w+)`", table, re.MULTILINE)
    assert sorted(listed) == sorted(field.choices)
    assert listed[0] == field.default
