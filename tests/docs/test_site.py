"""The site of docs/build is whole, and works from files with no network."""

import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

import cflase
from conftest import ROOT
from manual import PAGES

pytestmark = pytest.mark.long

#: Reports the pages that the search has found, once there are any.
PROBE = """<script>const poll = setInterval(() => {
  const found = [...document.querySelectorAll(".md-search-result__link")].map(link => link.pathname.split("/").pop());
  if (found.length) { clearInterval(poll); console.log(`FOUND ${found.join(" ")} END`); }
}, 200);</script>"""


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: list[str] = []
        self.loads: list[str] = []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id":
                self.anchors.add(value or "")
            elif name in ("href", "src"):
                (self.links if tag == "a" else self.loads).append(value or "")


@pytest.fixture(scope="module")
def site(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Built by a relative path, over an earlier site."""
    folder = tmp_path_factory.mktemp("site") / "my site"
    (folder / "search").mkdir(parents=True)
    for name in ("search/offline.js", "stale.html"):
        (folder / name).touch()
    subprocess.run([ROOT / "docs/build", folder.name], cwd=folder.parent, check=True, timeout=900)
    assert not (folder / "stale.html").exists()
    return folder


def test_a_folder_with_other_files_is_left_alone(tmp_path: Path) -> None:
    (tmp_path / "thesis.tex").touch()
    assert subprocess.run([ROOT / "docs/build", tmp_path], timeout=900).returncode == 2
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_links_lead_somewhere_and_nothing_is_loaded_from_the_network(site: Path) -> None:
    pages = {path: Page(path) for path in [*site.glob("*.html"), site / "cpp/index.html"] if path.name != "404.html"}
    assert {site / name.replace("README", "index").replace(".md", ".html") for name in PAGES} <= set(pages)
    for path, page in pages.items():
        assert [url for url in page.loads if urlsplit(url).netloc] == [], path.name
        for url in map(urlsplit, page.links + page.loads):
            if not url.scheme:
                target = (path.parent / unquote(url.path)).resolve() if url.path else path
                assert target.exists(), (path.name, url.path)
                assert target not in pages or unquote(url.fragment) in pages[target].anchors, (path.name, url.geturl())


def test_no_markup_is_left_as_text(site: Path) -> None:
    """This Markdown is stricter than that of git hosts: a list or a table needs an empty line before it."""
    for entry in json.loads((site / "search/search_index.json").read_text(encoding="utf-8"))["docs"]:
        assert not re.search(r"\|---|\\\||\.md[#)]|```", entry["text"]), entry["location"]


def test_the_references_have_every_public_name(site: Path) -> None:
    names = {f"cflase.{name}" for name in [*cflase.__all__, "Case.sweep", "shapes.polar"]}
    documented = {re.sub(r"^cflase\.(?!shapes)[a-z]+\.", "cflase.", anchor)
                  for anchor in Page(site / "python-reference.html").anchors}
    assert names <= documented
    files = (site / "cpp/files.html").read_text(encoding="utf-8")
    for header in re.findall(r"^\w\S+", (ROOT / "compat/headers.txt").read_text(encoding="utf-8"), re.MULTILINE):
        assert f">{Path(header).name}<" in files, header
    assert "constant_flux_states" in (site / "cpp/namespacecflase.html").read_text(encoding="utf-8")


def test_the_search_works_from_a_file(site: Path, tmp_path: Path) -> None:
    probed = shutil.copytree(site, tmp_path / "site") / "index.html"
    probed.write_text(probed.read_text(encoding="utf-8") + PROBE, encoding="utf-8")
    browser = shutil.which("chromium")
    assert browser, "Install chromium."
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
             "--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}",
             "--enable-logging=stderr", *["--no-sandbox"] * (os.geteuid() == 0)]
    with subprocess.Popen(["timeout", "180", browser, *flags, f"{probed.as_uri()}?q=Petermann"], text=True,
                          stderr=subprocess.PIPE) as process:
        assert process.stderr
        report = next((line for line in process.stderr if "FOUND " in line), "")
        process.terminate()
    assert {"semiconductors.html", "references.html"} <= set(report.split())
