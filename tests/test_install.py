"""The package as users get it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path

import pytest
from helpers import assert_recovers_planted, results

pytestmark = pytest.mark.install
ROOT = Path(__file__).parent.parent


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """A copy of the sources as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("sources")
    for name in ("geoforest", "data_catalog"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """An empty environment, so that a dependency that is not declared is missed."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True)
    yield folder / ("Scripts" if os.name == "nt" else "bin")
    shutil.rmtree(folder)


def install(source, programs, folder):
    """With the versions of the libraries that the other tests use, so that results can be compared."""
    versions = {each.name: each.version for each in metadata.distributions() if each.name != "geoforest"}
    (folder / "versions.txt").write_text("".join(f"{name}=={version}\n" for name, version in versions.items()))
    run(programs / "pip", "uninstall", "--yes", "geoforest", cwd=folder)
    run(programs / "pip", "install", "--no-compile", "--constraint", "versions.txt", source, cwd=folder)
    package = Path(run(programs / "python", "-c", "import geoforest; print(geoforest.__path__[0])", cwd=folder).strip())
    assert package.is_relative_to(programs.parent)
    assert (package / "py.typed").exists()
    assert "CC BY 4.0" in run(programs / "geoforest", "catalog", "hansen", cwd=folder)
    assert (package / "report/report.html.j2").exists()
    return package


def lend_kernels(package):
    """Give it the kernels that the checkout has compiled from the same source, which saves a minute."""
    for compiled in (ROOT / "geoforest").rglob("__pycache__/*.nb[ic]"):
        source = compiled.parent.parent / f"{compiled.name.partition('.')[0]}.py"
        if source.exists():
            installed = package / source.relative_to(ROOT / "geoforest")
            shutil.copystat(source, installed)  # numba may know a source by its time
            (installed.parent / "__pycache__").mkdir(exist_ok=True)
            shutil.copy(compiled, installed.parent / "__pycache__")


def test_a_wheel_with_one_worker_writes_the_same_demo_as_the_checkout_with_three(sources, programs, demo, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=sources)
    lend_kernels(install(next(tmp_path.glob("*.whl")), programs, tmp_path))
    assert "report.html" in run(programs / "geoforest", "demo", "study", "--workers", "1", cwd=tmp_path)
    assert_recovers_planted(tmp_path / "study/truth", tmp_path / "study/results/gps")
    assert results(tmp_path / "study") == results(demo.folder)


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_it_installs_from_git(sources, programs, tmp_path):
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.org"
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Sources"]):
        run(*git, *command, cwd=sources)
    install(f"git+{sources.as_uri()}", programs, tmp_path)
