"""The package as users get it, away from the checkout."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from helpers import assert_recovers_planted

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


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_copy_works(sources, programs, tmp_path, way):
    if way == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=sources)
        source = next(tmp_path.glob("*.whl"))
    elif shutil.which("git"):
        git = "git", "-c", "user.name=test", "-c", "user.email=test@example.org"
        for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Sources"]):
            run(*git, *command, cwd=sources)
        source = f"git+{sources.as_uri()}"
    else:
        pytest.skip("git is not installed")
    run(programs / "pip", "uninstall", "--yes", "geoforest", cwd=tmp_path)
    run(programs / "pip", "install", "--no-compile", source, cwd=tmp_path)
    package = Path(
        run(programs / "python", "-c", "import geoforest; print(geoforest.__path__[0])", cwd=tmp_path).strip()
    )
    assert package.is_relative_to(programs.parent)
    assert (package / "py.typed").exists()
    assert "CC BY 4.0" in run(programs / "geoforest", "catalog", "hansen", cwd=tmp_path)
    assert (package / "report/report.html.j2").exists()
    if way == "wheel":
        assert "report.html" in run(programs / "geoforest", "demo", "study", cwd=tmp_path)
        assert_recovers_planted(tmp_path / "study/truth", tmp_path / "study/results/gps")
