"""One raster file, opened by its own driver and only ever read at full size, so that GDAL follows nothing in it."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS

from spatialcore.common.arrays import Array
from spatialcore.common.errors import InputError
from spatialcore.common.limits import check_limit
from spatialcore.layers.crs import parse_crs
from spatialcore.layers.encodings import decode_file, marked_encoding
from spatialcore.layers.formats.dataset import alone
from spatialcore.layers.formats.raster.sidecars import Meanings, auxiliary, colour, meanings_of
from spatialcore.layers.rasters import Grid
from spatialcore.layers.unpack import File

SETTINGS = {
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL,WORLDFILE",
    "AAIGRID_DATATYPE": "Float64",
}
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_HEADER = r"(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)\s*"
_WORLD_FILES = (".tfw", ".tifw", ".tiffw", ".wld")
_WHOLE, _PATCH = 4_000_000, 256


def is_raster(file: File) -> bool:
    head = file.head(400)
    text = head.decode(marked_encoding(head) or "latin-1", errors="ignore").lstrip()
    return head.startswith(_TIFF) or bool(re.match(f"(?i)(?:{_HEADER}){{4}}", text))


def _check_ascii(file: File) -> None:
    """GDAL reads as many values as the header counts, and takes a word for 0. Our copy is made plain."""
    text, name = decode_file(file.path.read_bytes())[0].strip().rstrip("\x1a"), file.name.name
    start = re.match(f"(?i)(?:{_HEADER})+", text)
    header = {key.lower(): value for key, value in re.findall(f"(?i){_HEADER}", start[0] if start else "")}
    body = text[start.end() if start else 0 :]
    if odd := re.search(r"(?i)[^\d\s.,e+-]\S*", re.sub("(?i)nan|null", "", body)):
        raise InputError(f"'{name}' holds '{odd[0][:20]}' among its numbers. Mend it, or export it again.")
    held, stated = (
        sum(len(line.split()) for line in body.splitlines()),
        int(header["ncols"]) * int(header["nrows"]),
    )
    if held != stated:
        raise InputError(
            f"The header of '{name}' counts {stated:,} cells, but it holds {held:,}. Export it again."
        )
    lines = [f"{key} {header[key]}" for key in sorted(header, key=lambda key: key == "nodata_value")]
    file.path.write_text("\n".join([*lines, re.sub("(?i)null", "nan", body), ""]).replace(",", "."), "ascii")


@dataclass
class Band:
    number: int
    name: str
    meanings: Meanings
    classes: bool = False
    whole: bool = False  # stored as whole numbers


class Raster:
    def __init__(self, file: File, sidecars: dict[str, File], stated: CRS | None) -> None:
        import rasterio

        self.name, self.notes = file.name.name, list[str]()
        tiff = file.head(4) in _TIFF
        if not tiff:
            _check_ascii(file)
        path = alone({"layer": file}) / "layer"
        path = path.rename(path.with_suffix(".tif" if tiff else ".asc"))
        for end, sidecar in sidecars.items():
            if end in _WORLD_FILES and tiff or end == ".prj" and not tiff:
                path.with_suffix(".tfw" if tiff else ".prj").write_bytes(sidecar.head(20_000))
        self.dataset: Any = rasterio.open(path, driver="GTiff" if tiff else "AAIGrid")
        try:
            self._describe(file, sidecars, stated)
        except BaseException:
            self.dataset.close()
            raise

    def _describe(self, file: File, sidecars: dict[str, File], stated: CRS | None) -> None:
        dataset, noted = self.dataset, auxiliary(sidecars)
        check_limit("columns", dataset.count, "bands", "Export only the bands that you need.")
        block = np.prod(dataset.block_shapes[0], dtype=float) * dataset.count * 8
        check_limit("unpacked_mb", block / 2**22, "MB in one block", "Export it as a tiled GeoTIFF.")
        if "complex" in dataset.dtypes[0]:
            raise InputError(f"'{self.name}' holds complex numbers. Export their amplitude instead.")
        written = noted.findtext("SRS") or dataset.crs and dataset.crs.to_wkt()
        if not written and ".prj" in sidecars:
            written = sidecars[".prj"].head(20_000).decode("latin-1")
        try:
            self.crs = stated or (parse_crs(written) if written else None)
        except InputError:
            self.crs = None
            self.notes.append(f"The coordinate system (CRS) of '{self.name}' could not be understood.")
        moved = noted.findtext("GeoTransform")
        transform = Affine.from_gdal(*map(float, moved.split(","))) if moved else dataset.transform
        if transform.is_identity:
            if dataset.gcps[0]:
                raise InputError(
                    f"'{self.name}' is placed by control points. Warp it onto a grid in your GIS first."
                )
            transform = Affine(1, 0, 0, 0, -1, dataset.height)
            self.notes.append(
                f"'{self.name}' does not say where it lies, so its cells were given a size of 1."
            )
        if transform.is_degenerate or not np.isfinite(tuple(transform)).all():
            raise InputError(f"The cells of '{self.name}' have no size. Export it again.")
        self.grid = Grid(transform, dataset.width, dataset.height)
        self._find_bands(file.name.stem, sidecars, noted)

    def _find_bands(self, stem: str, sidecars: dict[str, File], noted: Any) -> None:
        dataset, self.alpha = self.dataset, None
        roles = [role.name for role in dataset.colorinterp]
        self.bands = [
            Band(number, stem, meanings_of(number, dataset.tags(number), sidecars, noted))
            for number in dataset.indexes
        ]
        # GDAL calls the fourth of four bands of bytes transparency, whatever is in it.
        if (
            len(roles) > 1
            and roles[-1] == "alpha"
            and set(np.unique(self.sample(self.bands[-1]))) <= {0, 255}
        ):
            self.alpha = self.bands.pop().number
        for band in self.bands:
            band.whole = "int" in dataset.dtypes[0] or dataset.driver == "AAIGrid"
            if len(self.bands) > 1:
                band.name = f"{stem}_{dataset.descriptions[band.number - 1] or band.number}"
            if roles[band.number - 1] == "palette":
                table = {code: colour(*parts) for code, parts in dataset.colormap(band.number).items()}
                band.meanings.colours = table | band.meanings.colours

    def read(self, band: Band, column: int, row: int, width: int, height: int) -> Array:
        """Floats, missing where there are no data."""
        check_limit(
            "unpacked_mb", 8 * width * height / 2**20, "MB at once", "Choose smaller cells, or a window."
        )
        dataset, at, window = self.dataset, band.number - 1, ((row, row + height), (column, column + width))
        stored = dataset.read(band.number, window=window)
        values = stored.astype(float)
        if stored.dtype == "float32":
            values[abs(values) > 3.4e38] = np.nan  # the usual no-data value, however its tag was rounded
        for nodata in {dataset.nodatavals[at], band.meanings.nodata} - {None}:
            with np.errstate(over="ignore"):
                values[values == (np.float32(nodata) if stored.dtype == "float32" else nodata)] = np.nan
        if self.alpha:
            values[dataset.read(self.alpha, window=window) == 0] = np.nan
        elif [flag.name for flag in dataset.mask_flag_enums[at]] == ["per_dataset"]:
            values[dataset.read_masks(band.number, window=window) == 0] = np.nan
        values[np.isinf(values)] = np.nan
        return values * dataset.scales[at] + dataset.offsets[at]

    def sample(self, band: Band, window: tuple[int, int, int, int] | None = None) -> Array:
        """The values of a window: all, or those of patches spread over a large one."""
        column, row, width, height = window or (0, 0, self.grid.width, self.grid.height)
        patches = [(column, row, width, height)]
        if width * height > _WHOLE:
            across, down = min(width, _PATCH), min(height, _PATCH)
            lefts, tops = (
                np.linspace(0, room, 7, dtype=int).tolist() for room in (width - across, height - down)
            )
            patches = [(column + left, row + top, across, down) for top in tops for left in lefts]
        values = np.concatenate([self.read(band, *patch).ravel() for patch in patches])
        return values[~np.isnan(values)]
