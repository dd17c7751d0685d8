"""The Debian package, and a build from a git URL as on a cluster: with PETSC_DIR set and without Gmsh."""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import newton
from scipy.special import h1vp, hankel1, jv, jvp

from conftest import ROOT, Program
from installation import BUILD, DebianRoot, assert_states_of_the_edge_emitter, call, publish, setting

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def url(tmp_path_factory: pytest.TempPathFactory) -> str:
    return publish(tmp_path_factory.mktemp("git") / "cflase")


@pytest.fixture(scope="module")
def package(tmp_path_factory: pytest.TempPathFactory) -> Path:
    if os.environ.get("PETSC_DIR") or not shutil.which("dpkg"):
        pytest.skip("The package is built against Debian's libraries.")
    folder = tmp_path_factory.mktemp("package")
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    [found] = folder.glob("cflase_*.deb")
    return found


@pytest.fixture(scope="module")
def from_package(package: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Path]:
    root = DebianRoot(tmp_path_factory.mktemp("debian"))
    root.dpkg("--install", package)
    yield root.folder / "usr"
    root.dpkg("--purge", "cflase")
    assert not list(root.folder.rglob("*cflase*"))


@pytest.fixture(scope="module")
def from_git(url: str, tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The clone is gone and the prefix has moved, before anything runs."""
    folder = tmp_path_factory.mktemp("cluster")
    clone = folder / "cflase"
    call("git", "clone", "--quiet", url, clone)
    call("cmake", "-B", "build", "-G", "Ninja", "-DCMAKE_UNITY_BUILD=ON", "-DCFLASE_TESTS=OFF",
         "-DCFLASE_WITH_GMSH=OFF", f"-DCFLASE_WERROR={setting('CFLASE_WERROR')}", cwd=clone,
         PETSC_DIR=setting("PETSC_PREFIX"), SLEPC_DIR=setting("SLEPC_PREFIX"))
    call("cmake", "--build", "build", "--parallel", os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", "2"), cwd=clone)
    call("cmake", "--install", "build", "--prefix", folder / "first", cwd=clone)
    shutil.rmtree(clone)
    return (folder / "first").rename(folder / "a prefix")


@pytest.fixture(params=["from_package", "from_git"])
def prefix(request: pytest.FixtureRequest) -> Path:
    return Path(request.getfixturevalue(request.param))


def installed(prefix: Path, folder: Path) -> Program:
    program = Program(folder)
    program.path = prefix / "bin/cflase"
    return program


def test_an_example_runs_and_is_drawn(prefix: Path, tmp_path: Path) -> None:
    run = installed(prefix, tmp_path).run("run", prefix / "share/cflase/examples/edge_emitter.ini",
                                          "--run.stages=modes salt", ranks=2)
    assert_states_of_the_edge_emitter(run.frequencies("modes.csv"))
    assert run.column("salt.csv", "mode") == [1, 1, 2]
    call(prefix / "bin/cflase-plot", run.folder, cwd=tmp_path)
    assert "data:image/png" in (run.folder / "report.html").read_text()
    script = f"import cflase; print(cflase.__file__, len(cflase.load('{run.folder}').table('salt')))"
    assert call(sys.executable, "-c", script, cwd=tmp_path, PYTHONPATH=str(prefix / "lib/python3/dist-packages")) \
        == f"{prefix}/lib/python3/dist-packages/cflase/__init__.py 3\n"


def test_a_python_example_runs_the_program_beside_its_package(prefix: Path, tmp_path: Path) -> None:
    output = call(sys.executable, prefix / "share/cflase/examples/python/light_current.py", cwd=tmp_path, CFLASE="",
                  PYTHONPATH=str(prefix / "lib/python3/dist-packages"))
    [record] = tmp_path.glob("results/*/run.json")
    assert "mW/mA" in output and f'"{prefix}/bin/cflase"' in record.read_text()


def test_the_examples_and_the_job_scripts_are_whole(prefix: Path, tmp_path: Path) -> None:
    assert sorted(os.listdir(prefix / "share/cflase/examples")) == sorted(os.listdir(ROOT / "input"))
    assert "no array.txt" in call(prefix / "bin/cflase-merge", tmp_path, status=2)
    for script in ("array", "run.sbatch"):
        assert "usage" in call(prefix / "share/cflase/jobs" / script, status=2)


def test_the_manual_page_has_the_whole_help(prefix: Path) -> None:
    page = call("man", "--warnings", "--manpath", prefix / "share/man", "cflase", MANWIDTH="300", LC_ALL="C")
    assert page.startswith("CFLASE(1)") and "warning:" not in page
    text = " ".join(page.split())
    for line in call(prefix / "bin/cflase", "--help").removeprefix("Usage:").splitlines():
        assert line in ("Commands:", "Options:") or " ".join(line.split()) in text


def test_an_outside_project_links_the_library(prefix: Path, tmp_path: Path) -> None:
    shutil.copytree(Path(__file__).with_name("outside"), tmp_path / "outside")
    call("cmake", "-S", "outside", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    assert f"cflase_DIR:PATH={prefix}/" in (tmp_path / "build/CMakeCache.txt").read_text()
    call("cmake", "--build", "build", cwd=tmp_path)
    output = call("mpirun", "-n", "2", "build/outside", prefix / "share/cflase/examples/edge_emitter.ini", cwd=tmp_path)
    assert_states_of_the_edge_emitter(np.array([complex(line) for line in output.splitlines()]))


def test_the_package_depends_on_every_library_of_the_program(package: Path, from_package: Path) -> None:
    depends = set(re.findall(r"(?:^|[,|] )([^\s,]+)", call("dpkg-deb", "--field", package, "Depends")))
    assert {"openmpi-bin", "python3-h5py"} <= depends
    program = from_package / "bin/cflase"
    [module] = from_package.rglob("libcflase_gmsh.so")
    found = dict(re.findall(r"(\S+) => (\S+)", call("ldd", program, module)))
    needed = re.findall(r"NEEDED.*\[(.*)\]", call("readelf", "--dynamic", program, module))
    assert any("petsc_complex" in name for name in needed) and any("gmsh" in name for name in needed)
    for name in found.keys() & needed:
        # Debian lists some files under /lib, which is a link to /usr/lib.
        owner = call("dpkg-query", "--search", "*" + os.path.realpath(found[name]).removeprefix("/usr")).split(":")[0]
        assert owner in depends or owner.startswith("libopenblas0") and "libopenblas0" in depends, name


def test_the_package_meshes_a_drawing(from_package: Path, tmp_path: Path) -> None:
    output = installed(from_package, tmp_path).call(["check", from_package / "share/cflase/examples/deformed_disk.ini"])
    assert "2D" in output.stdout


@pytest.mark.parametrize("example", ["disk.ini", "deformed_disk.ini"])
def test_without_gmsh_a_drawing_is_refused(from_git: Path, tmp_path: Path, example: str) -> None:
    assert "gmsh" not in call("readelf", "--dynamic", from_git / "bin/cflase").lower()
    run = installed(from_git, tmp_path).run("modes", from_git / "share/cflase/examples" / example, ranks=2, status=2)
    assert run.stderr.count("needs Gmsh") == 1 and "ready .msh file" in run.stderr


@pytest.mark.parametrize("enclosure", ["auto", "1.3"])
def test_without_gmsh_a_ready_mesh_gives_a_disks_states(from_git: Path, tmp_path: Path, enclosure: str) -> None:
    program = installed(from_git, tmp_path)
    program.write("disk.geo", 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Physical Surface("disk") = {1};\n')
    call("gmsh", "-2", "-order", "4", "-clmax", "0.25", "disk.geo", cwd=tmp_path)
    case = program.write("disk.ini", f"""[geometry]\nfile = disk.msh\nenclosure = {enclosure}
        [region.disk]\nindex = 2\npump = 1\n[gain]\ncenter = 4.83\ngamma_perp = 0.1\nband = 4.7 4.9
        [thresholds]\nmin_q = 30\ncount = 1""")
    exact = newton(lambda w: 2 * jvp(7, 2 * w) * hankel1(7, w) - jv(7, 2 * w) * h1vp(7, w), 4.8 + 0j, x1=4.81 + 0j,
                   tol=1e-12)
    assert_allclose(program.run("thresholds", case).frequencies("resonances.csv"), [exact, exact], rtol=1e-5)


def test_pip_installs_the_python_package_from_git(url: str, tmp_path: Path) -> None:
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", tmp_path / "venv")
    call(tmp_path / "venv/bin/python", "-m", "pip", "install", "--no-index", "--no-build-isolation", "--no-cache-dir",
         "--no-deps", f"git+{url}#subdirectory=postprocess", cwd=tmp_path)
    run = Program(tmp_path).run("modes", ROOT / "input/edge_emitter.ini", "--output.fields=false")
    call(tmp_path / "venv/bin/cflase-plot", run.folder, cwd=tmp_path)
    assert "data:image/png" in (run.folder / "report.html").read_text()
    assert "no array.txt" in call(tmp_path / "venv/bin/cflase-merge", tmp_path, status=2)


def test_a_real_petsc_is_refused_when_configuring(tmp_path: Path) -> None:
    petsc = tmp_path / "petsc/real"
    for folder in ("lib/pkgconfig", "include"):
        (petsc / folder).mkdir(parents=True)
    (petsc / "include/petscconf.h").write_text("#define PETSC_USE_REAL_DOUBLE 1\n#define PETSC_HAVE_MUMPS 1\n")
    for name in ("PETSc", "SLEPc"):
        (petsc / f"lib/pkgconfig/{name}.pc").write_text(
            f"prefix={petsc}\nName: {name}\nDescription: real\nVersion: 3.20.0\nCflags: -I${{prefix}}/include\n")
    output = call("cmake", "-S", ROOT, "-B", tmp_path / "build", status=1, PETSC_DIR=str(petsc.parent),
                  PETSC_ARCH="real")
    assert f"{petsc} lacks PETSC_USE_COMPLEX" in " ".join(output.split())
