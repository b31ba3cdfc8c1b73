"""Open a project in QGIS off screen, render it, and print what it found. Run with the Python that has QGIS.

python3 tests/qgis_check.py PROJECT PICTURE
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QSize


def drawn(layers, extent, side):
    settings = QgsMapSettings()
    settings.setDestinationCrs(project.crs())
    settings.setLayers(layers)
    settings.setOutputSize(QSize(side, side))
    settings.setExtent(extent or settings.fullExtent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def classes_used(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = {renderer.symbolForFeature(each, context).color().name() for each in layer.getFeatures()}
    renderer.stopRender(context)
    return len(colours)


def describe(layer):
    found = {"valid": layer.isValid(), "crs": layer.crs().isValid(), "renderer": layer.renderer().type()}
    picture = drawn([layer], None, 120)
    found["draws"] = len({picture.pixel(x, y) for x in range(120) for y in range(120)}) > 1
    if layer.providerType() != "delimitedtext":
        alone = (QgsRasterLayer if isinstance(layer, QgsRasterLayer) else QgsVectorLayer)(layer.source())
        found["styled_alone"] = alone.loadDefaultStyle()[1] and alone.renderer().type() == found["renderer"]
    if layer.name() == "trips.geojson":
        times, context = layer.temporalProperties(), QgsVectorLayerTemporalContext()
        context.setLayer(layer)
        begin = layer.minimumValue(layer.fields().indexOf("start"))
        first_days = times.createFilterString(context, QgsDateTimeRange(begin, begin.addDays(2)))
        found |= {"timed": times.isActive(), "all": layer.featureCount(), "classes": classes_used(layer)}
        found["first_days"] = len(list(layer.getFeatures(first_days)))
    return found


os.environ["QT_QPA_PLATFORM"] = "offscreen"
application = QgsApplication([], False)
application.initQgis()
project = QgsProject.instance()
assert project.read(sys.argv[1]), project.error()
tree = project.layerTreeRoot()
drawn(tree.checkedLayers(), None, 1000).save(sys.argv[2])
layers = {each.layer().source(): describe(each.layer()) for each in tree.findLayers()}
print(json.dumps({"groups": [group.name() for group in tree.children()], "layers": layers}), flush=True)
os._exit(0)  # QGIS can crash while Python shuts down
