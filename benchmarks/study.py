"""The whole study at the dissertation's size: 491 villages, 115 loggers, four lists and every model of the scan.

python benchmarks/study.py FOLDER
"""

import json
import shutil
import sys
from pathlib import Path

from timing import measure, report

from geoforest.demo import write_demo
from geoforest.study import run_study


def whole(folder):
    run_study(write_demo(folder, size="study"))
    return {
        path.parent.name: json.loads(path.read_bytes())["seconds"] for path in sorted(folder.glob("results/*/run.json"))
    }


def again(folder):
    return run_study(folder / "study.toml").unchanged


def main(folder, full):
    shutil.rmtree(folder := folder / "study", ignore_errors=True)
    timing = measure(whole, folder)
    slowest = ", ".join(f"{name} {seconds:.0f} s" for name, seconds in timing.value.items() if seconds >= 5)
    report("whole study, with writing its inputs", "geoforest", timing, slowest)
    timing = measure(again, folder)
    report("the same again, unchanged", "geoforest", timing, f"{len(timing.value)} stages skipped")


if __name__ == "__main__":
    main(Path(sys.argv[1]), "--full" in sys.argv)
