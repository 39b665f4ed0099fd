import netCDF4
import numpy as np
import xarray as xr

from gistools import Grid
from gistools.io import read_raster
from gistools.io.formats import netcdf_path
from gistools.io.write.grids import write_netcdf


def test_netcdf_goes_by_way_of_an_ascii_path_as_on_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf_path, "_ASCII_ONLY", True)
    monkeypatch.setattr(netcdf_path, "gettempdir", lambda: str(tmp_path / "利用者"))
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    opened, dataset = [], netCDF4.Dataset

    def spy_on(owner, name, place):
        real = getattr(owner, name)

        def spy(*args, **options):
            opened.append(str(args[place]))
            return real(*args, **options)

        monkeypatch.setattr(owner, name, spy)

    spy_on(xr, "open_dataset", 0)
    spy_on(netCDF4, "Dataset", 0)
    path = tmp_path / "結果" / "濃度.nc"
    path.parent.mkdir()
    values = np.arange(6.0).reshape(2, 3)
    grid = Grid((0, 0, 300, 200), cell_m=100, crs="EPSG:6677")
    write_netcdf({"no2_ppm": grid.array(values, "no2_ppm")}, path, {})
    monkeypatch.setattr(netCDF4, "Dataset", dataset)  # xarray needs the class itself
    np.testing.assert_array_equal(read_raster(path), values)
    assert [name.isascii() for name in opened] == [True, True]
    assert sorted(p.name for p in tmp_path.rglob("*")) == ["濃度.nc", "結果"]
