"""The manual's links, and those of the code into it."""
import re

import pytest

from helpers import SOURCE

PAGES = sorted([*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md")])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link


def test_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(([^)#]+\.md)", (SOURCE / "README.md").read_text()))
    assert linked == {str(page.relative_to(SOURCE)) for page in PAGES} - {"README.md"}


def test_code_names_only_pages_that_exist():
    for folder in "examples", "gst", "include", "src":
        for path in (SOURCE / folder).rglob("*"):
            if path.suffix in {".c", ".h", ".py"}:
                for name in re.findall(r"docs/[\w-]+\.md", path.read_text()):
                    assert (SOURCE / name).exists(), path
