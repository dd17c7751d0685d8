"""The links and the pictures of the manual."""

from conftest import ROOT
from manual import PAGES


def test_the_pictures_are_small_and_all_shown() -> None:
    pictures = list((ROOT / "docs/images").iterdir())
    assert sum(path.stat().st_size for path in pictures) < 3e6
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES.values())
    assert [path.name for path in pictures if f"images/{path.name})" not in text] == []
