"""Opens layers in real QGIS and prints what it sees, as JSON. Run by the system's Python.

Arguments: a folder for rendered pictures, and then GeoPackages, GeoTIFFs or projects.
"""

import json
import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayerTree,
    QgsLayerTreeLayer,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSize


def render(layers, picture):
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(QSize(600, 600))
    settings.setExtent(settings.fullExtent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    image.save(str(picture))
    return sorted(
        {image.pixelColor(x, y).name() for x in range(0, 600, 3) for y in range(0, 600, 3)}
    )


def describe(layer, picture):
    if not layer.isValid():
        return {"valid": False}
    tree = QgsLayerTree()
    node = QgsLayerTreeLayer(layer)
    tree.addChildNode(node)
    model = QgsLayerTreeModel(tree)
    renderer = layer.renderer()
    return {
        "valid": True,
        "crs": layer.crs().authid(),
        "renderer": renderer.type(),
        "field": renderer.classAttribute() if hasattr(renderer, "classAttribute") else None,
        "legend": [item.data(0) for item in model.layerLegendNodes(node)],
        "colours": render([layer], picture),
    }


def layers_in(file):
    if file.suffix == ".tif":
        yield file.name, QgsRasterLayer(str(file), file.stem)
        return
    for part in QgsProviderRegistry.instance().querySublayers(str(file)):
        if part.name() != "layer_styles":
            yield part.name(), QgsVectorLayer(part.uri(), part.name(), "ogr")


def describe_project(file, pictures):
    project = QgsProject.instance()
    opened = project.read(str(file))
    seen = {}
    for node in project.layerTreeRoot().findLayers():
        place = f"{node.parent().parent().name()}/{node.parent().name()}/{node.name()}"
        seen[place] = describe(node.layer(), pictures / "layer.png")
        seen[place]["source"] = node.layer().source()
    return {
        "opened": opened,
        "title": project.title(),
        "crs": project.crs().authid(),
        "layers": seen,
        "colours": render(project.layerTreeRoot().checkedLayers(), pictures / "project.png"),
    }


def main(pictures, *files):
    seen = {}
    for file in map(Path, files):
        if file.suffix == ".qgz":
            seen[file.name] = describe_project(file, Path(pictures))
            continue
        for name, layer in layers_in(file):
            seen[name] = describe(layer, Path(pictures) / f"{name}.png")
    print(json.dumps(seen))


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    main(*sys.argv[1:])
