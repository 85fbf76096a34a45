"""Delimited text and Excel sheets, as tables of text. Types are settled later, in one place."""

import csv
import datetime
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO, StringIO
from itertools import chain, islice
from typing import Any

import pandas as pd

from spatialcore.common.errors import InputError
from spatialcore.layers.codes import distinct, label
from spatialcore.layers.encodings import decode_file
from spatialcore.layers.formats.dataset import Dataset, check_size
from spatialcore.layers.provenance import add_notes, counted, listed, rows_named
from spatialcore.layers.unpack import File

Row = tuple[int, list[str]]  # line number and cells

DELIMITED = "delimited"  # attrs key: the delimiter, a clue to the decimal mark
_SAMPLE, _CHUNK = 100, 20_000
_NUMBER = re.compile(r"[+-]?[\d.,]+([eE][+-]?\d+)?")
_END = "\0end"

csv.field_size_limit(2**31 - 1)  # one cell may hold a whole polygon


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _header_position(sample: list[Row]) -> int:
    """The first row that is as full as the data: titles and notes above it are shorter."""
    counts = [_filled(cells) for _, cells in sample]
    typical = sorted(counts)[len(counts) * 3 // 4]
    full = [position for position, count in enumerate(counts) if count >= max(min(2, typical), 0.6 * typical)]
    wordy = []
    for position in full[:10]:
        if any(_NUMBER.fullmatch(cell) for cell in sample[position][1]):
            break
        wordy.append(position)
    # An exported index leaves the header's first cell blank.
    enough = (one for one in wordy if counts[one] + (not sample[one][1][0]) >= typical)
    return next(enough, wordy[0] if wordy else full[0])


def _table(rows: Iterator[Row], name: str, ragged: bool) -> pd.DataFrame:
    rows = ((line, cells) for line, row in rows if any(cells := [cell.strip() for cell in row]))
    sample = list(islice(rows, _SAMPLE))
    if not sample:
        raise InputError(f"'{name}' is empty.")
    start = _header_position(sample)
    header, notes = sample[start][1], []
    if start:
        titles = listed(" ".join(filter(None, cells)) for _, cells in sample[:start])
        notes.append(f"Skipped {counted(start, 'line')} above the column names: {titles}.")
    if all(_NUMBER.fullmatch(cell) for cell in header if cell):
        header, start = [f"column_{number + 1}" for number in range(len(header))], start - 1
        notes.append("The table has no column names, so its columns were numbered.")
    width = max(len(cells) for _, cells in sample) if ragged else len(header)
    check_size(0, width)
    body, chunks, count, repeats, short = chain(sample[start + 1 :], rows), [], 0, 0, []
    while chunk := list(islice(body, _CHUNK)):
        kept: list[list[str]] = []
        for line, cells in chunk:
            if any(cells[width:]):
                raise InputError(
                    f"Line {line:,} of '{name}' has {len(cells):,} values, but there are {width:,} column names. "
                    "Put quotes around values that hold the separator, or name every column."
                )
            if cells == header:
                repeats += 1
                continue
            if not ragged and any(header[len(cells) :]):
                short.append(count + len(kept))
            kept.append(cells[:width] + [""] * (width - len(cells)))
        count += len(kept)
        check_size(count)
        chunks.append(pd.DataFrame(kept, columns=range(width), dtype="str"))
    if not count:
        raise InputError(f"'{name}' has column names but no rows.")
    table = pd.concat(chunks, ignore_index=True)
    table = table.mask(table == "")
    header = header + [""] * (width - len(header))
    used = [position for position in range(width) if header[position] or table[position].notna().any()]
    names = [header[position] or f"column_{position + 1}" for position in used]
    table = table[used].set_axis(distinct(names, ignore_case=False), axis=1)
    if twice := [name for name, times in Counter(names).items() if times > 1]:
        notes.append(f"Repeated column names were numbered: {listed(twice)}.")
    if repeats:
        notes.append(f"Skipped {counted(repeats, 'repeat')} of the column names.")
    if short:
        notes.append(f"The last values were absent, and are missing, in {rows_named(short)}.")
    add_notes(table, notes)
    return table


def _delimiter(text: str) -> str:
    """The separator that cuts most lines into the same number of cells. Commas lose ties: they are decimals too."""

    def agreement(delimiter: str) -> int:
        reader = csv.reader(StringIO(text[:500_000]), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in islice(reader, _SAMPLE) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max("\t;|,", key=agreement)
    return best if agreement(best) else " " if agreement(" ") > 1 else ","


def _lines(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        if row and row[-1].endswith(_END):
            if row != [_END]:
                raise InputError(f"A quotation mark on line {line:,} of '{name}' is never closed. Close it.")
            return
        yield line, row
        line = reader.line_num + 1


def _read_text(file: File, encoding: str | None) -> pd.DataFrame:
    text, notes = decode_file(file.path.read_bytes(), encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").rstrip("\x1a")
    stated = re.match(r'"?sep=(.)"?\n', text)
    text = text[stated.end() - 1 :] if stated else text
    delimiter = stated[1] if stated and stated[1] != '"' else _delimiter(text)
    table = _table(_lines(text, delimiter, file.name.name), file.name.name, ragged=False)
    add_notes(table, notes)
    table.attrs[DELIMITED] = delimiter
    return table


def delimited(file: File, encoding: str | None) -> list[Dataset]:
    return [Dataset(file.name.stem, str(file.name), partial(_read_text, file, encoding), False)]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # a code that Excel shows with leading zeros
    return "" if value is None else label(value)


@contextmanager
def _workbook(file: File) -> Iterator[Any]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield openpyxl.load_workbook(BytesIO(file.path.read_bytes()), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind through on a damaged file
        raise InputError(
            f"'{file.name.name}' cannot be read as an Excel workbook. Save it as .xlsx or CSV."
        ) from error


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # the stated size is often wrong
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_cell_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _read_sheet(file: File, title: str) -> pd.DataFrame:
    with _workbook(file) as book:
        return _table(_sheet_rows(book[title]), title, ragged=True)


def workbook(file: File) -> list[Dataset]:
    with _workbook(file) as book:
        titles = [
            sheet.title
            for sheet in book.worksheets
            if sheet.sheet_state == "visible"
            and any(cells for _, cells in islice(_sheet_rows(sheet), _SAMPLE))
        ]
    return [Dataset(title, str(file.name), partial(_read_sheet, file, title), False) for title in titles]
