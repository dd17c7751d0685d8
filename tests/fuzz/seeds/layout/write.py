"""Writes small GDSII files, with shapes on the layers 1 and 2, into the folder that it is given."""

import sys
from pathlib import Path

import gdspy

flag = gdspy.Cell("flag").add([gdspy.Polygon([(0, 0), (0.3, 0), (0, 0.2)], 1), gdspy.Label("note", (0, 0))])
oval = gdspy.Round((0, 0), (0.3, 0.2), number_of_points=48, layer=1)
SEEDS = {
    "cells": [gdspy.CellArray(flag, 2, 3, (0.3, 0.4), (1, 0), 30, 1.5, True), gdspy.CellReference(flag, (0, 1), 90),
              gdspy.Rectangle((0, 0), (1, 1), 2)],
    "paths": [gdspy.FlexPath([(0, k), (1, k), (0.5, k + 0.4)], 0.1, ends=ends, gdsii_path=True, layer=1 + k % 2)
              for k, ends in enumerate(["flush", "round", "extended", (0.1, 0.2)])],
    "curves": [oval, gdspy.boolean(oval, gdspy.Rectangle((0.1, -1), (1, 1)), "and", layer=2),
               gdspy.Round((1, 0), 0.2, inner_radius=0.1, number_of_points=64, layer=2)],
}
for name, elements in SEEDS.items():
    top = gdspy.Cell(name).add(elements)
    gdspy.write_gds(str(Path(sys.argv[1], f"{name}.gds")), [top, *top.get_dependencies(True)])
