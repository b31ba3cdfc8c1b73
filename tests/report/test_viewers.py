"""The results in the programs that people open them with. These need Chromium and QGIS: `make viewers`."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from geoforest.report import write_report

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
pytestmark = pytest.mark.viewers
PICTURES = Path(__file__).parents[2] / "build"


def test_the_report_in_a_browser(demo, tmp_path):
    folder = shutil.copytree(demo.folder / "results", tmp_path / "results")
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | {"title": "ຈຳປາສັກ <script>alert(1)</script>"}))
    alone, requests, complaints = shutil.copy(write_report(folder), tmp_path), [], []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_context(offline=True, viewport={"width": 1000, "height": 900}).new_page()
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda message: complaints.append(str(message)))
        page.goto(Path(alone).as_uri())
        assert ([url for url in requests if not url.startswith("data:")], complaints) == ([Path(alone).as_uri()], [])
        assert page.inner_text("h1") == "ຈຳປາສັກ <script>alert(1)</script>"
        assert (
            page.evaluate("""document.fonts.load('16px "Report Lao"', 'ຈ').then(found => found[0].status)""")
            == "loaded"
        )
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert (len(widths) >= 18, min(widths) > 500) == (True, True)
        PICTURES.mkdir(exist_ok=True)
        page.screenshot(path=PICTURES / "report.png", full_page=True)
        page.pdf(path=PICTURES / "report.pdf", format="A4")
        for width in (1000, 380):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        browser.close()


def test_the_project_in_qgis(demo, tmp_path):
    folder = shutil.copytree(demo.folder / "results", tmp_path / "moved ຫ້ວຍ")
    PICTURES.mkdir(exist_ok=True)
    command = [os.environ.get("QGIS_PYTHON", "/usr/bin/python3"), Path(__file__).with_name("qgis_check.py")]
    done = subprocess.run(
        [*command, folder / "results.qgs", PICTURES / "qgis.png"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout.splitlines()[-1])
    layers = {source.partition("|")[0]: facts for source, facts in found["layers"].items()}
    files = {str(path) for suffix in ("tif", "geojson", "gpkg") for path in folder.rglob(f"*.{suffix}")}
    assert (found["groups"], files - set(layers), len(layers)) == (["gps", "forest", "travel"], set(), len(files) + 2)
    assert {source: facts for source, facts in layers.items() if not all(facts.values())} == {}
    trips = layers[str(folder / "gps/trips.geojson")]
    assert (trips["classes"], trips["first_days"] < trips["all"] / 4) == (2, True)
    assert layers[str(folder / "travel/travel_time.tif")]["renderer"] == "singlebandpseudocolor"
