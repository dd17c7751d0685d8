"""cflase-plot: draws what a run holds, and writes its report."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from .findings import status_note
from .pictures import ARRAY_PICTURES, PICTURES, Picture, Source
from .pictures.animation import animate, is_animation_of
from .pictures.canvas import Canvas
from .pictures.style import MAKER, mark_unfinished, save
from .report import Drawn, array_report, report
from .results import Results, ResultsError, load
from .tasks import TaskArray, array_holding

FORMATS = ("png", "pdf", "svg")
#: What reading a damaged or half-written file can raise, in this package or in h5py.
UNREADABLE = (ResultsError, KeyError, OSError, RuntimeError)


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="cflase-plot", description="Draws what a run of cflase holds, into its "
                                     "folder, and gathers it in report.html.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run, or of an array")
    parser.add_argument("--format", action="append", choices=FORMATS, default=[], help="write this besides PNG")
    parser.add_argument("--animate", action="store_true", help="write animation.gif, of the intensity in time")
    parser.add_argument("--pump", type=float, metavar="D0",
                        help="show fields at the pump nearest this d0, rather than at the highest")
    return parser


def remove_earlier(paths: Iterable[Path]) -> None:
    """Pictures of an earlier run must not pass for this one's. A file of the user's stays."""
    for path in paths:
        if path.is_file() and MAKER.encode() in path.read_bytes():
            path.unlink()


def draw_pictures(pictures: Sequence[Picture[Source]], source: Source, folder: Path, formats: Sequence[str],
                  status: str) -> tuple[Drawn, list[str]]:
    """`status` says why the source is unfinished, if it is. Also returns what kept pictures from being drawn."""
    if status:
        print(status, file=sys.stderr)
    drawn = []
    failures: dict[str, list[str]] = {}
    for picture in pictures:
        remove_earlier(folder / f"{picture.name}.{suffix}" for suffix in FORMATS)
        try:
            figure = picture.draw(source)
        except UNREADABLE as error:
            failures.setdefault(str(error), []).append(picture.name)
            continue
        if figure is None:
            continue
        if status:
            mark_unfinished(figure)
        for suffix in dict.fromkeys(["png", *formats]):
            save(figure, folder / f"{picture.name}.{suffix}")
        drawn.append((picture, folder / f"{picture.name}.png"))
    problems = [f"{cause}. Not drawn: {', '.join(names)}." for cause, names in failures.items()]
    for problem in problems:
        print(problem, file=sys.stderr)
    return drawn, problems


def write_report(folder: Path, page: str, drawn: Drawn) -> None:
    # A folder's name need not be valid UTF-8.
    (folder / "report.html").write_text(page, encoding="utf-8", errors="replace")
    print(f"Drew {', '.join(picture.name for picture, _ in drawn) or 'nothing'}. Open {folder / 'report.html'}")


def draw_run(results: Results, options: argparse.Namespace) -> int:
    canvas = Canvas(results, options.pump)
    drawn, problems = draw_pictures(PICTURES, canvas, results.folder, options.format, status_note(results))
    write_report(results.folder, report(results, drawn, problems), drawn)
    movie = results.folder / "animation.gif"
    if not is_animation_of(results, movie):
        remove_earlier([movie])
    if options.animate:
        animate(canvas, movie)
        print(f"Wrote {movie}")
    return 1 if problems and results.complete else 0


def draw_array(array: TaskArray, options: argparse.Namespace) -> int:
    if options.animate or options.pump is not None:
        raise ResultsError(f"--animate and --pump are for one run. Give a task's folder, such as {array.folder / '1'}")
    drawn, problems = draw_pictures(ARRAY_PICTURES, array, array.folder, options.format, array.status_note)
    write_report(array.folder, array_report(array, drawn, problems), drawn)
    return 1 if problems else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 2 for bad input, and 1 where a finished run is damaged or a file cannot be written."""
    options = parser().parse_args(arguments)
    try:
        if folder := array_holding(options.folder):
            return draw_array(TaskArray(folder), options)
        with load(options.folder) as results:
            return draw_run(results, options)
    except ResultsError as error:
        print(f"cflase-plot: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"cflase-plot: {error}", file=sys.stderr)
        return 1
