"""The package as users install it, run outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import gtfs_sync
from tests.support.program import ROOT, run_program

pytestmark = pytest.mark.package

PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")
JOB = (
    "optimize riverton.zip --night --date 2027-04-09 --effort 0.2 --demand riverton-night.csv "
    "--report report.html --json"
)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
OLDEST_PYTHON = PROJECT["requires-python"] == ">={}.{}".format(*sys.version_info)
LOWEST = {
    canonicalize_name(own.name): Version(bound.version)
    for own in map(Requirement, PROJECT["dependencies"])
    for bound in own.specifier
    if bound.operator == ">="
}


def run(*command, cwd):
    """Run a command that can see neither the checkout nor its compiled kernels."""
    return run_program(*map(str, command), cwd=cwd, PYTHONPATH="", NUMBA_CACHE_DIR="")


def packages_of(python):
    code = "import sysconfig; print(sysconfig.get_path('purelib'))"
    return subprocess.check_output([python, "-c", code], text=True).strip()


def fresh_python(folder):
    venv.create(folder, with_pip=True)
    return folder / ("Scripts" if os.name == "nt" else "bin") / "python"


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source archive, so that this is complete too."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT, cwd=folder)
    (path,) = folder.glob("*.whl")
    return path


@pytest.fixture(scope="module")
def from_wheel(wheel, tmp_path_factory):
    """An environment with nothing but the wheel and what it declares, at the lowest versions.

    Every other test has the newest. Only the oldest Python has wheels of all the lowest.
    """
    python = fresh_python(tmp_path_factory.mktemp("wheel"))
    pins = [f"{name}=={version}" for name, version in LOWEST.items() if OLDEST_PYTHON]
    run(python, *PIP, "install", "--no-compile", wheel, *pins, cwd=wheel.parent)
    return python


@pytest.fixture(scope="module")
def from_git(from_wheel, tmp_path_factory):
    """An environment with the committed code, which borrows the other's dependencies."""
    folder = tmp_path_factory.mktemp("git")
    python = fresh_python(folder)
    run(python, *PIP, "install", "--no-deps", f"git+{ROOT.as_uri()}", cwd=folder)
    (folder / packages_of(python) / "dependencies.pth").write_text(packages_of(from_wheel))
    return python


def test_the_wheel_holds_every_file_of_the_package(wheel):
    """Templates, the sample city and the typing marker are files that packaging tends to forget."""
    source = ROOT / "src"
    files = [path for path in (source / "gtfs_sync").rglob("*") if path.is_file()]
    wanted = {p.relative_to(source).as_posix() for p in files if "__pycache__" not in p.parts}
    wanted |= {f"gtfs_sync/sample_feeds/{path.name}" for path in gtfs_sync.sample_city()}
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted


@pytest.mark.skipif(not OLDEST_PYTHON, reason="the lowest versions have no wheels for this Python")
def test_inspect_runs_on_the_lowest_versions(from_wheel, tmp_path):
    """The main job and the notebook run in this environment too."""
    listed = json.loads(run(from_wheel, "-m", "pip", "list", "--format=json", cwd=tmp_path))
    installed = {canonicalize_name(own["name"]): Version(own["version"]) for own in listed}
    assert {name: installed[name] for name in LOWEST} == LOWEST
    feed = shutil.copy(ROOT / "sample_feeds" / "riverton.zip", tmp_path)
    job = "inspect", feed, "--night", "--date", "2027-04-09", "--json"
    (night,) = json.loads(run(from_wheel.with_name("gtfs-sync"), *job, cwd=tmp_path))["nights"]
    assert night["date"] == "2027-04-09" and night["lines"]


def lend_kernels(source, target):
    """Leave one environment's compiled kernels in another, as pip leaves them in an upgrade."""
    for path in Path(packages_of(source), "gtfs_sync").rglob("*.nbc"):
        copy = packages_of(target) / path.relative_to(packages_of(source))
        copy.parent.mkdir(exist_ok=True)
        shutil.copy(path, copy)


@pytest.mark.parametrize("installed", ["from_wheel", "from_git"])
def test_the_main_job_runs(request, from_wheel, installed, tmp_path):
    """It writes a better feed and a report, with the code of that environment."""
    python = request.getfixturevalue(installed)
    if python != from_wheel:
        lend_kernels(from_wheel, python)
    home = run(python, "-c", "import gtfs_sync; print(gtfs_sync.__file__)", cwd=tmp_path)
    assert home.startswith(packages_of(python))
    for name in "riverton.zip", "riverton-night.csv":
        shutil.copy(ROOT / "sample_feeds" / name, tmp_path)
    result = json.loads(run(python.with_name("gtfs-sync"), *JOB.split(), cwd=tmp_path))
    assert result["nights"][0]["expected"]["saving"] > 0
    assert zipfile.is_zipfile(tmp_path / "riverton.optimized.zip")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("<style", "<svg", "Central"))


@pytest.mark.parametrize("installed", ["from_wheel", "from_git"])
def test_the_notebooks_code_runs(request, from_wheel, installed, tmp_path):
    """It needs no file but those that were installed, and no library but those declared."""
    python = request.getfixturevalue(installed)
    if python != from_wheel:
        lend_kernels(from_wheel, python)
    cells = json.loads((ROOT / "docs" / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    last = "print(gtfs_sync.__file__, feed, result.changed, sep='\\n')"
    home, feed, changed = run(python, "-c", f"{code}\n{last}", cwd=tmp_path).splitlines()
    assert home.startswith(packages_of(python)) and feed.startswith(packages_of(python))
    assert changed == "True" and zipfile.is_zipfile(tmp_path / "riverton.optimized.zip")
