import warnings

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib_scalebar.scalebar import ScaleBar
from PIL import Image
from support import CRS, frame, gistools, line

from gistools import Grid
from gistools._core import catalogue
from gistools._core.legend import CLEAR, change_breaks, legend_for
from gistools.figures import draw_map, draw_panels, save_figure
from gistools.lcco2 import cover_table

GRID = Grid((0, 0, 10_000, 10_000), cell_m=500, crs=CRS)
RAMP = GRID.array(np.tile(np.linspace(0.001, 0.04, 20), (20, 1)), "no2_ppm")


def rendered(figure):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # such as a missing glyph
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3] / 255


def colour_at(figure, point, panel=0):
    pixels = rendered(figure)
    x, y = figure.axes[panel].transData.transform(point)
    return pixels[len(pixels) - 1 - int(y), int(x)]


def assert_text_fits(figure):
    rendered(figure)
    for artist in [*figure.texts, *figure.legends]:
        box = artist.get_window_extent()
        assert figure.bbox.contains(box.x0, box.y0)
        assert figure.bbox.contains(box.x1, box.y1)
        assert not (box.width and any(box.overlaps(axes.bbox) for axes in figure.axes))


@given(st.lists(st.floats(-1e9, 1e9).map(lambda value: round(value, 6)), max_size=40))
def test_any_values_get_ordered_round_classes(values):
    legend = legend_for("no2_ppm_change", values)
    assert len(legend.labels) == len(legend.colours) == len(legend.edges) + 1 <= 10
    assert (np.diff(legend.edges) > 0).all()
    assert all(float(f"{edge:.3g}") == edge for edge in legend.edges)
    for value, index in zip(values, legend.classify(values), strict=True):
        colour = legend.colours[index]
        red, _, blue = (0, 0, 0) if colour == CLEAR else to_rgb(colour)
        assert np.sign(red - blue) == np.sign(value)  # a rise is red and a fall is blue


def test_a_cell_has_the_colour_of_its_class_and_north_is_up():
    values = np.full(GRID.shape, 0.001)
    values[:5, :5] = 0.04
    figure, legend = draw_map(GRID.array(values, "no2_ppm")), legend_for("no2_ppm", values)
    np.testing.assert_allclose(
        colour_at(figure, (1000, 9000)), to_rgb(legend.colours[-1]), atol=0.01
    )
    np.testing.assert_allclose(
        colour_at(figure, (1000, 1000)), to_rgb(legend.colours[0]), atol=0.01
    )


def test_panels_share_one_scale():
    figure = draw_panels({"a": RAMP, "b": RAMP.clip(max=0.02)})
    assert len(figure.legends) == 1
    assert (colour_at(figure, (2200, 5000), 0) == colour_at(figure, (2200, 5000), 1)).all()


def test_the_scale_bar_is_true_for_data_in_web_mercator():
    kilometre = frame(line((0, 0), (1000, 0)), nox_kg_km_day=1.0).to_crs(3857)
    axes = draw_map(kilometre).axes[0]
    bar = next(artist for artist in axes.artists if isinstance(artist, ScaleBar))
    assert np.hypot(*np.ptp(axes.lines[0].get_xydata(), axis=0)) * bar.dx == pytest.approx(
        1000, rel=1e-3
    )


def test_the_arrow_points_to_true_north():
    east_of_the_meridian = frame(shapely.box(142, 60, 143.9, 60.5), crs=4326, v=1).to_crs(32654)
    figure = draw_map(east_of_the_meridian)
    rendered(figure)
    arrow = next(patch for patch in figure.axes[0].patches if patch.get_gid() == "north")
    drawn = np.subtract(*arrow.get_transform().transform([(0, 8), (0, 0)]))
    meridian = frame(line((142.95, 60.2), (142.95, 60.3)), crs=4326).to_crs(32654)
    true = np.diff(meridian.get_coordinates(), axis=0)[0]
    assert drawn[0] / drawn[1] == pytest.approx(true[0] / true[1], rel=0.02)


def test_labels_do_not_collide():
    boxes = [shapely.box(x, y, x + 1, y + 1) for x in range(14) for y in range(14)]
    zones = frame(boxes, v=range(196), name=[f"長い名前の地区{n}" for n in range(196)])
    figure = draw_map(zones, "v", labels="name")
    rendered(figure)
    labels = [t.get_window_extent() for t in figure.axes[0].texts if t.get_gid() == "label"]
    assert 20 < len(labels) < 196
    assert all(box.count_overlaps(labels) == 1 for box in labels)


@pytest.mark.parametrize("language", ["en", "ja"])
@pytest.mark.parametrize("width_mm", [85, 170])
def test_long_and_odd_text_fits_and_has_its_glyphs(language, width_mm):
    covers = list(cover_table().index)
    land = frame([shapely.box(n, 0, n + 1, 20) for n in range(len(covers))], cover=covers)
    title = r"東京湾 $\frac{$ PM₂.₅ µg/m³ <b>& " * 4
    assert_text_fits(
        draw_map(land, title=title, credit=title, language=language, width_mm=width_mm)
    )
    assert all(catalogue.word_title(cover, "ja") != cover for cover in covers)


@pytest.mark.parametrize("fill", [0.0, 0.02, np.nan, -1.0])
def test_constant_and_empty_grids_draw(fill):
    values = np.full(GRID.shape, fill)
    for contours in (False, True):
        figure = draw_map(GRID.array(values, "no2_ppm"), contours=contours)
        assert_text_fits(figure)
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels[-1] == ("No data" if np.isnan(fill) else f"{fill:g}".replace("-", "−"))


def test_an_empty_layer_draws():
    assert_text_fits(draw_map(frame([], no2_ppm=[])))


def test_the_formats(tmp_path):
    for kind in ("png", "svg", "pdf"):
        save_figure(draw_map(RAMP, language="ja"), tmp_path / f"map.{kind}")
    with Image.open(tmp_path / "map.png") as image:
        assert (image.width, round(image.info["dpi"][0])) == (int(170 / 25.4 * 300), 300)
    assert b"<svg" in (tmp_path / "map.svg").read_bytes()
    assert b"IPAexGothic" in (tmp_path / "map.pdf").read_bytes()


@pytest.mark.parametrize(
    "arguments",
    [
        ["base"],
        ["base/heat_w_m2.tif", "--language", "ja", "--width-mm", "85"],
        ["base/grids.nc", "--contours"],
        ["base", "--variable", "nox_kg_km_day"],
        ["base/results.gpkg", "--layer", "zones", "--labels", "name"],
        ["year_2000", "--against", "base"],
        ["year_2000/change"],
        ["."],
    ],
)
def test_the_map_command(demo, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(demo / "results")
    status, said = gistools("map", *arguments, "-o", tmp_path / "map.svg")
    assert status == 0, said
    text = (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "Synthetic data" in text or "合成データ" in text


def test_the_map_command_refuses_what_it_cannot_draw(demo, tmp_path):
    base = demo / "results" / "base"
    assert (
        "Did you mean 'no2_ppm'"
        in gistools("map", base, "--variable", "no2ppm", "-o", tmp_path / "m.png")[1]
    )
    assert gistools("map", base, "-o", tmp_path / "m.bmp")[0] == 2
    assert list(tmp_path.iterdir()) == []


def test_changes_of_one_size_spread_over_several_classes():
    changes = -np.linspace(3.1, 4.9, 100)
    assert change_breaks(changes) == [-4, -3, -2, -1, 1]
