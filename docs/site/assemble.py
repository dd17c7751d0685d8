"""Writes the manual as a site into the folder that it is given. docs/build runs it."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
#: Also marks a folder as an earlier site, which may be replaced.
OFFLINE_SEARCH = "search/offline.js"

Navigation = dict[str, list[dict[str, str]]]


def navigation() -> Navigation:
    """The groups and the pages of the README's section "Manual"."""
    manual = (ROOT / "README.md").read_text(encoding="utf-8").partition("\n## Manual\n")[2].partition("\n## ")[0]
    return {group.partition("\n")[0]: [{title: page} for title, page in
                                       re.findall(r"^\| \[(.*?)\]\((?:docs/)?(.*?)\)", group, re.MULTILINE)]
            for group in manual.split("\n### ")[1:]}


def copy_pages(pages: Path) -> None:
    """Those of the checkout's root join those of docs/."""
    shutil.copytree(ROOT / "docs/images", pages / "images")
    for page in (ROOT / "docs").glob("*.md"):
        # In a table, git hosts need a bar escaped even within code, where MkDocs would show the backslash.
        text = re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), page.read_text(encoding="utf-8"))
        (pages / page.name).write_text(text, encoding="utf-8")
    shutil.copy(ROOT / "LICENSE", pages / "LICENSE.txt")
    for name in ("README.md", "CONTRIBUTING.md"):
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        (pages / name).write_text(text.replace("](LICENSE)", "](LICENSE.txt)"), encoding="utf-8")


def write_python_reference(page: Path) -> None:
    """Reads cflase.__all__ without importing the package, which would need NumPy and h5py."""
    source = ast.parse((ROOT / "postprocess/cflase/__init__.py").read_text(encoding="utf-8"))
    [names] = [ast.literal_eval(node.value) for node in source.body
               if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"]
    names.sort(key=lambda name: name not in ("Case", "load", "Results", "Sweep", "Table"))
    page.write_text("# Python reference\n\n[Running cflase from Python](python.md) has examples.\n\n"
                    + "".join(f"::: cflase.{name}\n\n" for name in names), encoding="utf-8")


def write_cpp_reference(work: Path) -> None:
    subprocess.run(["cmake", f"-DOUTPUT={work / 'include'}", "-P", ROOT / "compat/headers.cmake"], check=True)
    shutil.copy(HERE / "cpp.dox", work)
    subprocess.run(["doxygen", HERE / "Doxyfile"], cwd=work, check=True)


def run_mkdocs(work: Path) -> None:
    groups = navigation()
    groups["Reference"] += [{"Python reference": "python-reference.md"}, {"C++ reference": "cpp/index.html"}]
    (work / "theme").mkdir()
    shutil.copy(HERE / "main.html", work / "theme")
    settings = {"INHERIT": str(HERE / "mkdocs.yml"), "docs_dir": "pages", "theme": {"custom_dir": "theme"},
                "nav": [{"Overview": "README.md"}, *({group: pages} for group, pages in groups.items())]}
    (work / "mkdocs.yml").write_text(json.dumps(settings, ensure_ascii=False), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "mkdocs", "build"], cwd=work, check=True,
                   env=os.environ | {"PYTHONPATH": str(ROOT / "postprocess")})


def write_offline_search(site: Path) -> None:
    """A page opened as a file may fetch neither the index nor the search's worker, but it may load them as a script."""
    index = (site / "search/search_index.json").read_text(encoding="utf-8")
    [worker] = (site / "assets/javascripts/workers").glob("search*.js")
    (site / OFFLINE_SEARCH).write_text(
        f"var __search = {{index: Promise.resolve({index}),\n"
        f"  worker: URL.createObjectURL(new Blob([{json.dumps(worker.read_text(encoding='utf-8'))}]))}};\n",
        encoding="utf-8")


def main(folder: Path) -> int:
    if folder.exists() and not (folder / OFFLINE_SEARCH).is_file() and (folder.is_file() or any(folder.iterdir())):
        print(f"{folder} holds something other than this site. Give a new or an empty folder.", file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        copy_pages(work / "pages")
        write_python_reference(work / "pages/python-reference.md")
        try:
            write_cpp_reference(work)
            run_mkdocs(work)
        except (FileNotFoundError, subprocess.CalledProcessError) as error:
            print(f"The site was not built: {error}", file=sys.stderr)
            return 1
        write_offline_search(work / "site")
        if (folder / OFFLINE_SEARCH).is_file():
            shutil.rmtree(folder)
        shutil.copytree(work / "site", folder, dirs_exist_ok=True)
    print(f"Open {folder / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
