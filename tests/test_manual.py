"""Every relative link in the manual leads to a file, and to a heading if it names one."""

import re
from pathlib import Path

import pytest

from edge import __version__

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def prose_of(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text())


def anchors_of(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose_of(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / (path or page.name)
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b.c`\n```\n# code\n```\n[1](#a-bc) [2](#code) [3](gone.md) [4](https://a.example/)")
    assert list(broken_links(page)) == ["#code", "gone.md"]


def test_each_release_has_a_higher_version_and_the_newest_is_this_one():
    rows = re.findall(r"(?m)^\| (\d+)\.(\d+)\.(\d+) \|", (PROJECT / "docs/upgrading.md").read_text())
    versions = [tuple(map(int, row)) for row in rows]
    assert ".".join(rows[0]) == __version__
    assert len(versions) > 1 and versions == sorted(set(versions), reverse=True)
