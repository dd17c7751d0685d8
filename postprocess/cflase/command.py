"""cflase-plot: draws what a run holds, and writes its report."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from .findings import status_note
from .pictures import PICTURES, Picture
from .pictures.animation import animate
from .pictures.canvas import Canvas
from .pictures.style import MAKER, save
from .report import report
from .results import Results, ResultsError, load

FORMATS = ("png", "pdf", "svg")
#: What reading a damaged or half-written file can raise, in this package or in h5py.
UNREADABLE = (ResultsError, KeyError, OSError, RuntimeError)


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cflase-plot", description="Draws what a run of cflase holds, into its "
                                     "folder, and gathers it in report.html.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder that cflase wrote with -o")
    parser.add_argument("--format", action="append", choices=FORMATS, default=[], help="write this besides PNG")
    parser.add_argument("--animate", action="store_true", help="write animation.gif, of the intensity in time")
    parser.add_argument("--pump", type=float, metavar="D0",
                        help="show fields at the pump nearest this d0, rather than at the highest")
    return parser


def remove_earlier(folder: Path, name: str) -> None:
    """Pictures of an earlier run must not pass for this one's. A file of the user's stays."""
    for suffix in FORMATS:
        path = folder / f"{name}.{suffix}"
        if path.is_file() and MAKER.encode() in path.read_bytes():
            path.unlink()


def draw(results: Results, options: argparse.Namespace) -> int:
    if note := status_note(results):
        print(note, file=sys.stderr)
    canvas = Canvas(results, options.pump)
    drawn: list[tuple[Picture, Path]] = []
    failures: dict[str, list[str]] = {}
    for picture in PICTURES:
        remove_earlier(results.folder, picture.name)
        try:
            figure = picture.draw(canvas)
        except UNREADABLE as error:
            failures.setdefault(str(error), []).append(picture.name)
            continue
        if figure is not None:
            for suffix in dict.fromkeys(["png", *options.format]):
                save(figure, results.folder / f"{picture.name}.{suffix}")
            drawn.append((picture, results.folder / f"{picture.name}.png"))
    problems = [f"{cause}. Not drawn: {', '.join(names)}." for cause, names in failures.items()]
    for problem in problems:
        print(problem, file=sys.stderr)
    page = results.folder / "report.html"
    page.write_text(report(results, drawn, problems), encoding="utf-8")
    print(f"Drew {', '.join(picture.name for picture, _ in drawn) or 'nothing'}. Open {page}")
    if options.animate:
        animate(canvas, results.folder / "animation.gif")
        print(f"Wrote {results.folder / 'animation.gif'}")
    return 1 if problems and results.complete else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input, and 1 where a finished run is damaged or a file cannot be written."""
    options = parser().parse_args(arguments)
    try:
        with load(options.folder) as results:
            return draw(results, options)
    except ResultsError as error:
        print(f"cflase-plot: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"cflase-plot: {error}", file=sys.stderr)
        return 1
