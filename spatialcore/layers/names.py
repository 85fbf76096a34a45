"""What a column's name says about its values."""

import re


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDS = vocabulary(
    "id ids geoid fips pin apn bbl uprn pid uid guid uuid gisjoin key ident identifier zip zipcode "
    "postcode postal plz zcta"
)
_CODES = vocabulary("code codes cod codigo no nr num number parcel tract tractce folio account acct ref")
_PLACES = vocabulary("lot block plot maplot unit section map zone district name")
_NOT_IDS = re.compile(
    r".*(aid|oid|grid|valid|mid|solid|bid|acid|arid|rapid|brid|uid|vid|resid|kid|rigid|lipid)|sid"
)
_AMOUNTS = vocabulary(
    "area acre acres ha hectares sqft sqm ft m km size price value val cost rent income tax amount total "
    "sum mean avg average median rate ratio far share pct percent density per count pop population dist "
    "distance length width depth height slope elev elevation dem dtm altitude storeys stories floors "
    "coverage homes dwellings units year age time minutes score weight x y lon lat long longitude "
    "latitude"
)


def words(name: object) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()))


def _last(name: object) -> str:
    """The last word, past a year or a number as in GEOID10."""
    return next((word for word in reversed(words(name)) if not word.isdecimal()), "")


def names_amount(name: object) -> bool:
    fused = _last(name).endswith(("area", "price", "value", "income"))
    return (fused or not _AMOUNTS.isdisjoint(words(name))) and _last(name) not in ("id", "code")


def names_id(name: object) -> bool:
    last = _last(name)
    fused = last.endswith("id") and not _NOT_IDS.fullmatch(last) or last.endswith(("geoid", "fips"))
    return (fused or last in _IDS or words(name)[:1] == ("id",)) and not names_amount(name)


def names_code(name: object) -> bool:
    """An id, or a code that many rows may share."""
    last = _last(name)
    coded = last in _CODES or last.endswith(("code", "codes", "parcelno", "lotno"))
    gas = words(name)[-2:] == ("no", "2")
    return names_id(name) or coded and not gas and not names_amount(name)


def names_place(name: object) -> bool:
    """A word such as "lot", which may head an id or a size."""
    return _last(name) in _PLACES and not names_amount(name)
