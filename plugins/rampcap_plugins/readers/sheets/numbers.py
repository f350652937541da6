"""Numbers as people write them: either decimal mark, grouped thousands, a unit behind."""

import re
from collections.abc import Sequence

import attrs
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import rampcap
from rampcap_plugins.readers.sheets.sheet import Sheet, Text
from rampcap_plugins.readers.values.units import parse_unit

_BLANK = re.compile(r"(?i)|nan?|n/[ae]|#n/a|null|none|<na>|[-–—.]+")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
"""A thousand times larger under one decimal mark than under the other."""


def _grammar(decimal: str, group: str) -> str:
    whole = rf"([1-9]\d{{0,2}}([{group} ]\d{{2,3}})*[{group} ]\d{{3}}|\d+)"
    return rf"^[-+]?({whole}([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_OTHER = {".": ",", ",": "."}


@attrs.frozen(eq=False, kw_only=True)
class Numbers:
    """A column's values, NaN where a cell has none.

    Attributes:
        blank: The cell is empty, or says so, as "NA" does.
        marked: The cell is one of the user's markers for a missing value.
        garbled: The cell has digits and yet is no number.
        unit: The unit that the cells carry, if any.
    """

    values: rampcap.FloatArray
    blank: rampcap.BoolArray
    marked: rampcap.BoolArray
    garbled: rampcap.BoolArray
    unit: str = ""


def read_numbers(sheet: Sheet, name: str, decimal: str | None = None, missing: Sequence[str | float] = ()) -> Numbers:
    column = sheet.column(name)
    codes = [float(marker) for marker in missing if re.match(_GRAMMAR["."].replace(",", ""), str(marker))]
    if column.dtype.kind in "fiu":
        values = column.to_numpy(float, na_value=np.nan, copy=True)
        blank, marked = np.isnan(values), np.isin(values, codes)
        values[marked | np.isinf(values)] = np.nan
        return Numbers(values=values, blank=blank, marked=marked, garbled=np.zeros_like(blank))

    encoded = pc.dictionary_encode(sheet.text(name))  # measurements repeat: each spelling is parsed once
    written, rows = encoded.dictionary, np.asarray(encoded.indices)
    text, unit = _bare(written)
    valid = {mark: np.asarray(pc.match_substring_regex(text, rule)) for mark, rule in _GRAMMAR.items()}
    mark = decimal or _decimal_mark(sheet, name, text, valid, rows)
    digits = pc.replace_substring(pc.replace_substring(text, _OTHER[mark], ""), " ", "")
    digits = pc.if_else(pa.array(valid[mark]), pc.replace_substring(digits, mark, "."), "nan")
    values = np.array(digits.cast(pa.float64()))
    words = pa.array([marker.strip().lower() for marker in missing if isinstance(marker, str)], pa.string())
    marked = np.isin(values, codes) | np.asarray(pc.is_in(pc.utf8_lower(written), words))
    blank = np.asarray(pc.match_substring_regex(written, f"^(?:{_BLANK.pattern})$")) & ~marked
    garbled = ~valid[mark] & ~marked & np.asarray(pc.match_substring_regex(written, r"^[^#]*\pN"))
    values[marked | np.isinf(values)] = np.nan
    return Numbers(values=values[rows], blank=blank[rows], marked=marked[rows], garbled=garbled[rows], unit=unit)


def holds_numbers(sheet: Sheet, name: str) -> bool:
    sample = [cell for cell in sheet.sample(name) if not _BLANK.fullmatch(cell)]
    text, _ = _bare(pa.array(sample, pa.string()))
    numbers = np.asarray(pc.match_substring_regex(text, "|".join(_GRAMMAR.values())))
    return bool(numbers.sum() > len(sample) / 2)


def _bare(written: Text) -> tuple[Text, str]:
    """The cells with plain signs and spaces, and without the unit that they share."""
    if pc.all(pc.match_substring_regex(written, r"^[-+]?[\d.,]*$")).as_py() is not False:
        return written, ""
    text = pc.replace_substring_regex(pc.utf8_normalize(written, "NFKC"), r"^[−–]\s*", "-")
    text = pc.replace_substring_regex(text, r"(\d)['’](\d{3})", r"\1 \2")
    text = pc.replace_substring_regex(text, r"^\(([\d., ]+)\)$|^([\d., ]+)-$", r"-\1\2")
    endings = pc.extract_regex(text, r"^[-+]?[\d., ]*\d\s*(?P<unit>[\pL%].*)$").flatten()[0]
    units = [ending for ending in pc.unique(endings).to_pylist()[:100] if ending and parse_unit(ending)]
    if len(units) != 1:
        return text, ""
    return pc.replace_substring_regex(text, rf"\s*\Q{units[0]}\E$", ""), units[0]


def _decimal_mark(
    sheet: Sheet, name: str, text: Text, valid: dict[str, rampcap.BoolArray], rows: rampcap.IntArray
) -> str:
    """From the cells that only one mark explains; else from the other columns; else from the separator."""
    votes = {mark: int((valid[mark] & ~valid[_OTHER[mark]])[rows].sum()) for mark in valid}
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    either = np.asarray(pc.match_substring_regex(text, f"^{_EITHER.pattern}$"))
    if not either.any():
        return "."
    first = int(either[rows].argmax())
    used = "," if "," in text[int(rows[first])].as_py() else "."
    if used == "." and sheet.separator in ("", ",") and _marks_elsewhere(sheet) != {","}:
        return "."
    if len(elsewhere := _marks_elsewhere(sheet)) == 1:
        return elsewhere.pop()
    # Grouping would leave values under a thousand without a mark, and a fixed format leaves none so.
    fixed_format = not (valid["."] & ~either).any()
    if fixed_format and used == ("," if sheet.separator == ";" else "."):
        return used
    raise sheet.fault(
        first,
        name,
        f'may have decimals or grouped thousands. Set `decimal = "{used}"` for decimals, '
        f'`decimal = "{_OTHER[used]}"` for thousands, or write the numbers without grouping.',
    )


def _marks_elsewhere(sheet: Sheet) -> set[str]:
    cells = {cell for name in sheet.names[:50] for cell in sheet.sample(name)}
    return {
        mark
        for cell in cells
        for mark, rule in _GRAMMAR.items()
        if re.match(rule, cell) and not re.match(_GRAMMAR[_OTHER[mark]], cell)
    }
