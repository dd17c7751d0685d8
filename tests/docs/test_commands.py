"""Every code block of the manual runs here, or is listed with the test that covers it or the reason that none can."""

import shlex

import pytest

from conftest import ROOT, Program, Run
from manual import PAGES, Block, Checkout, blocks

#: By its page and its first words: the test that does what a block says.
ELSEWHERE = {
    ("README.md", "jobs/quickstart"): "docs/test_commands.py::test_the_quickstart_runs_once_built",
    ("case-file.md", "[geometry]"): "docs/test_commands.py::test_the_sample_case_and_its_message",
    ("case-file.md", "case.ini:"): "docs/test_commands.py::test_the_sample_case_and_its_message",
    ("case-file.md", "index ="): "docs/test_commands.py::test_the_fragments_of_cases_are_read",
    ("geometry.md", "SetFactory"): "docs/test_commands.py::test_the_fragments_of_cases_are_read",
    ("materials.md", "[geometry]"): "docs/test_commands.py::test_the_fragments_of_cases_are_read",
    ("units.md", "[geometry]"): "docs/test_commands.py::test_the_fragments_of_cases_are_read",
    ("gallery.md", "mpirun -n 2 build/cflase salt input/microdisk_3d.ini"):
        "postprocess/test_gallery.py::test_regression_the_microdisk_lases_on_a_circulating_wave",
    ("install.md", "git clone"): "install/test_install.py::from_git",
    ("install.md", "pip install"): "install/test_install.py::test_pip_installs_the_python_package_from_git",
    ("install.md", "cd build && cpack"): "install/test_install.py::from_package",
    ("install.md", "docs/build"): "docs/test_site.py::site",
    ("install.md", "find_package"): "install/test_install.py::test_an_outside_project_links_the_library",
    ("python.md", "import numpy"): "docs/test_tutorial.py::test_regression_the_tutorial",
    ("tutorial.md", ""): "docs/test_tutorial.py::test_regression_the_tutorial",
    ("validation.md", "build/tests/reference"):
        "app/test_dynamics.py::test_regression_the_finite_difference_solver_gives_those_lines",
    ("validation.md", "jobs/paper"): "postprocess/test_paper.py::test_regression_the_paper_is_redrawn",
}
#: Likewise, why no test can.
NOT_RUN = {
    ("install.md", "module load"): "Modules differ by site. tests/install builds with the same options.",
    ("install.md", "cd petsc"): "It downloads and builds PETSc's dependencies.",
    ("meep.md", "/usr/bin/python3 bench/"): "A benchmark, which needs Meep and many minutes.",
}
#: What a page takes for granted.
BEFORE = {
    "output.md": "cflase salt input/edge_emitter.ini; cflase modes input/edge_emitter.ini -o DIR",
}
#: Keys for a page's runs that do not give them. Its numbers are those of whole runs, which tests/app checks.
SHORTER = {
    "checkpoints.md": ["--evolve.duration=40", "--evolve.window=20", "--evolve.estimates=false"],
    "validation.md": ["--evolve.duration=40", "--evolve.window=20", "--evolve.estimates=false"],
}
#: The programs that a block here may start.
PROGRAMS = {"cflase", "build/cflase", "mpirun", "cflase-plot", "postprocess/cflase-plot", "cflase-merge", "sbatch",
            "jobs/array"}

#: The cavity.ini of the page on clusters.
CAVITY = """[geometry]\nlayers = slab:2 um\n[region.slab]\nindex = 3\npump = 1\n[pump]\nbeta = 2
[gain]\ncenter = 1550 nm\ngamma_perp = 60 1/ps\ngamma_par = 20 1/ps\n[evolve]\nduration = 2 ps\nestimates = false
"""


def is_at(block: Block, place: tuple[str, str]) -> bool:
    return block.page == place[0] and block.text.startswith(place[1])


def to_run(page: str) -> list[Block]:
    return [block for block in blocks(page)
            if block.language != "formula" and not any(is_at(block, place) for place in ELSEWHERE | NOT_RUN)]


def test_each_block_can_run_or_is_listed() -> None:
    for block in (block for page in PAGES for block in to_run(page)):
        advice = f"Make this block of {block.page} runnable, or list it in {__file__}:\n{block.text}"
        assert block.language in ("sh", "python"), advice
        if block.language == "python":
            compile(block.text, block.page, "exec")
            continue
        for line in block.text.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            assert words[0] in PROGRAMS, advice
            assert all((ROOT / word).is_file() for word in words if word.startswith("input/")), advice


def test_the_lists_name_blocks_and_tests_that_exist() -> None:
    for place in ELSEWHERE | NOT_RUN:
        assert any(is_at(block, place) for block in blocks(place[0])), place
    for test in ELSEWHERE.values():
        file, name = test.split("::")
        assert f"def {name}(" in (ROOT / "tests" / file).read_text(encoding="utf-8"), test


@pytest.mark.long
@pytest.mark.parametrize("page", [page for page in PAGES if to_run(page)])
def test_the_commands_of_a_page(cflase: Program, page: str) -> None:
    checkout = Checkout(cflase)
    cflase.write("case.ini", blocks("case-file.md", "ini")[0].text)
    cflase.write("cavity.ini", CAVITY)
    if page in SHORTER:
        adding = f'for key in {shlex.join(SHORTER[page])}; do [[ $* == *"${{key%=*}}"* ]] || set -- "$@" "$key"; done'
        checkout.script("cflase", f'{adding}\nexec {shlex.quote(str(cflase.path))} "$@"')
    checkout.type(BEFORE.get(page, ""))
    for block in to_run(page):
        checkout.type(block.text, block.language)


@pytest.mark.long
def test_the_quickstart_runs_once_built(cflase: Program) -> None:
    """tests/scripts has its installing and building."""
    Checkout(cflase).type((ROOT / "jobs/quickstart").read_text(encoding="utf-8").partition("\nbuild cflase_program")[2])
    run = Run(0, "", "", cflase.folder / "results/quickstart")
    assert "regime “multimode”" in (run.folder / "report.html").read_text(encoding="utf-8")
    assert run.table("modes.csv") and not run.warnings()
    strong = run.numbers("lines.csv", "intensity") > 0.01
    for column in ("intensity", "output"):
        assert run.numbers("lines.csv", column)[strong] == pytest.approx(run.numbers("salt.csv", column), rel=0.02)


def test_the_sample_case_and_its_message(cflase: Program) -> None:
    text = blocks("case-file.md", "ini")[0].text
    cflase.call(["check", cflase.write("case.ini", text)])
    cflase.write("case.ini", text.replace("center", "centre"))
    assert cflase.call(["check", "case.ini"], status=2).stderr == "cflase: " + blocks("case-file.md", "sh")[0].text


def test_the_fragments_of_cases_are_read(cflase: Program) -> None:
    regions = "[region.ridge]\nindex = 3\n[region.gap]\nindex = 1\n"
    assert "1D" in cflase.call(["check", cflase.write("lab.ini", blocks("units.md", "ini")[0].text + regions)]).stdout
    assert "Rakic" in cflase.call(["check", cflase.write("plated.ini", blocks("materials.md", "ini")[0].text)]).stdout
    cflase.write("drawn.geo", blocks("geometry.md", "")[0].text)
    case = cflase.write("drawn.ini", "[geometry]\nfile = drawn.geo\n[gain]\ncenter = 2\ngamma_perp = 0.1\n"
                        "[region.defect]\nindex = 1\n[region.gain]\n" + blocks("case-file.md", "ini")[1].text)
    assert "2D" in cflase.call(["check", case]).stdout
