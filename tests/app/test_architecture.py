"""Each folder of lib/ includes only folders below it, as docs/architecture.md draws them."""

import re

from conftest import ROOT

BELOW: dict[str, set[str]] = {
    "support": set(),
    "config": {"support"},
    "output": {"support"},
    "mesh": {"support"},
    "fem": {"support", "mesh"},
    "modes": {"support", "mesh", "fem"},
    "salt": {"support", "mesh", "fem", "modes"},
    "dynamics": {"support", "mesh", "fem", "modes"},
    "study": {"support", "config", "output", "mesh", "fem", "modes", "salt", "dynamics"},
}


def test_folders_include_only_downward() -> None:
    assert {path.name for path in (ROOT / "lib").iterdir() if path.is_dir()} == set(BELOW)
    for folder, allowed in BELOW.items():
        for source in (ROOT / "lib" / folder).rglob("*.[ch]pp"):
            used = set(re.findall(r'^#\s*include ["<]([\w.]+)/', source.read_text(encoding="utf-8"), re.MULTILINE))
            assert used & {*BELOW, ".."} <= allowed | {folder}, source
