"""usage: python -m paper FOLDER"""

import sys
from pathlib import Path

from cflase.pictures.style import save

from . import cavity, regime_a, regime_b
from .comparison import markdown
from .runs import Runs

FIGURES = (cavity.drift, cavity.doublets, regime_a.series, regime_a.against_salt, regime_b.locking, regime_b.spectra,
           regime_b.against_salt, regime_b.fixed_points)

runs = Runs(Path(sys.argv[1]))
for number, draw in enumerate(FIGURES, start=1):
    save(draw(runs), runs.folder / f"figure_{number}.png")
table = markdown(runs)
(runs.folder / "numbers.md").write_text(table, encoding="utf-8")
print(f"{table}\nThe figures are in {runs.folder}.")
