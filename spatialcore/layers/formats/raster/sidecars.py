"""What the files beside a raster say about it. They are read here, so that GDAL follows nothing in them."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import pandas as pd

from spatialcore.layers.encodings import decode_file
from spatialcore.layers.formats.shapefile import shapefile
from spatialcore.layers.formats.xml import element_of
from spatialcore.layers.unpack import File

_CLASS_TAG = re.compile(r"(?i)(?:class|category|value|label)?[_ ]?(-?\d+)(?:[_ ]?name)?")


@dataclass
class Meanings:
    """Of one band's values."""

    names: dict[int, str] = field(default_factory=dict)
    colours: dict[int, str] = field(default_factory=dict)
    nodata: float | None = None


def colour(*parts: float | str) -> str:
    return "#" + "".join(f"{min(255, max(0, round(float(part)))):02x}" for part in parts[:3])


def _text(file: File) -> str:
    return decode_file(file.path.read_bytes())[0]


def auxiliary(sidecars: dict[str, File]) -> Element:
    """The .aux.xml in which GDAL and ArcGIS keep what the format has no room for."""
    return element_of(_text(sidecars[".aux.xml"])) if ".aux.xml" in sidecars else Element("none")


def _add_table(table: pd.DataFrame, meanings: Meanings) -> None:
    """From a raster attribute table: a row for each value."""
    table = table.rename(columns=str.lower)
    codes = pd.to_numeric(table["value"], errors="coerce") if "value" in table else table.index.to_series()
    table = table[codes.notna()].set_axis(codes.dropna().astype(int))
    wordy = [name for name in table if table[name].astype("str").str.contains(r"^[^#]*\pL{2}").any()]
    wordy.sort(key=lambda name: not re.search("class|name|label|cover|use|desc|categ", name))
    if wordy:
        meanings.names |= {code: word for code, word in table[wordy[0]].dropna().str.strip().items() if word}
    if {"red", "green", "blue"} <= set(table):
        parts = table[["red", "green", "blue"]].apply(pd.to_numeric, errors="coerce").dropna()
        parts *= 255 if parts.max(axis=None) <= 1 else 1
        meanings.colours |= {code: colour(*row) for code, *row in parts.itertuples()}


def _add_auxiliary(band: Element, meanings: Meanings) -> None:
    names = enumerate(band.iterfind("CategoryNames/Category"))
    meanings.names |= {code: one.text.strip() for code, one in names if one.text and one.text.strip()}
    entries = enumerate(band.iterfind("ColorTable/Entry"))
    meanings.colours |= {code: colour(*(one.get(f"c{part}", 0) for part in "123")) for code, one in entries}
    if (table := band.find("GDALRasterAttributeTable")) is not None:
        columns = [one.findtext("Name", "") for one in table.iterfind("FieldDefn")]
        _add_table(
            pd.DataFrame([[cell.text for cell in row] for row in table.iterfind("Row")], columns=columns),
            meanings,
        )
    if nodata := band.findtext("NoDataValue"):
        meanings.nodata = float(nodata)


def meanings_of(band: int, tags: dict[str, str], sidecars: dict[str, File], notes: Element) -> Meanings:
    """From the band's own tags (CLASS_11=water), and then from each sidecar, which overrides them."""
    meanings = Meanings(
        {int(found[1]): word for key, word in tags.items() if (found := _CLASS_TAG.fullmatch(key))}
    )
    if band == 1 and ".clr" in sidecars:
        for code, *parts, word in re.findall(
            r"(?m)^\s*(-?\d+)\s+(\d+)\s+(\d+)\s+(\d+)(?: +\d+)? *(.*?)\s*?$", _text(sidecars[".clr"])
        ):
            meanings.colours[int(code)] = colour(*parts)
            meanings.names |= {int(code): word} if word else {}
    if band == 1 and ".qml" in sidecars:
        for entry in element_of(re.sub(r"<!DOCTYPE qgis [^>\[]*>", "", _text(sidecars[".qml"]))).iter(
            "paletteEntry"
        ):
            value = int(float(entry.get("value", 0)))
            meanings.names |= {value: entry.attrib["label"]} if entry.get("label") else {}
            meanings.colours |= (
                {value: entry.attrib["color"]}
                if re.fullmatch(r"#[0-9a-fA-F]{6}", entry.get("color", ""))
                else {}
            )
    if band == 1 and ".vat.dbf" in sidecars:
        (table,) = shapefile([sidecars[end] for end in (".vat.dbf", ".vat.cpg") if end in sidecars], None)
        _add_table(table.read(), meanings)
    if (noted := notes.find(f"PAMRasterBand[@band='{band}']")) is not None:
        _add_auxiliary(noted, meanings)
    meanings.names = {code: word for code, word in meanings.names.items() if word != str(code)}
    return meanings
