"""The manual's examples run, and what it says of the layout holds."""

import ast
import importlib
import re
import shutil
from pathlib import Path

import pytest

from geoforest.study import run_study

ROOT = Path(__file__).parent.parent
SUBJECTS = ["incidence", "landscape", "mobility", "population"]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_python_example(demo, monkeypatch):
    monkeypatch.chdir(demo.folder)
    names = {}
    exec(example("python.md", "python"), names)
    assert (len(names["last_year"]), len(names["rain"]), round(names["size"])) == (30 * 4, 30 * 12, 17_107)
    assert len(names["nights_out"]) > 0


def test_the_study_file_example(demo, tmp_path):
    folder = shutil.copytree(demo.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("results"))
    (folder / "study.toml").write_text(example("study.md", "toml"))
    assert list(run_study(folder / "study.toml").findings) == ["forest", "travel", "gps", "capture"]


@pytest.mark.parametrize("package", [*SUBJECTS, "stats", "study"])
def test_every_public_name_is_in_the_manual(package):
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in manual for name in importlib.import_module(f"geoforest.{package}").__all__)


def test_imports_point_one_way():
    level = {"cli": 4, "demo": 3, "study": 2, **dict.fromkeys(SUBJECTS, 1), "io": 0, "stats": 0, "plots": 0}
    for package, own in level.items():
        for path in (ROOT / "geoforest" / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("geoforest."):
                    other = node.module.split(".")[1]
                    assert other == package or level.get(other, -1) < own, f"{path.name} imports {node.module}"
