"""The links and the pictures of the manual."""

import re

from conftest import ROOT
from manual import PAGES


def test_links_lead_somewhere() -> None:
    for page in [*PAGES.values(), ROOT / "CONTRIBUTING.md"]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            titles = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], \
                f"{page.name}: {target}#{anchor}"


def test_the_readme_lists_every_page_once() -> None:
    """The site's navigation comes from that list."""
    listed = re.findall(r"^\| \[.*?\]\(docs/(.*?)\)", PAGES["README.md"].read_text(encoding="utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(set(PAGES) - {"README.md"})


def test_the_pictures_are_small_and_all_shown() -> None:
    pictures = list((ROOT / "docs/images").iterdir())
    assert sum(path.stat().st_size for path in pictures) < 3e6
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES.values())
    assert [path.name for path in pictures if f"images/{path.name})" not in text] == []
