"""Telling solar and wind plants by what a file calls them."""

import pandas as pd

# SimBench's lv_RES is the rooftop solar of a whole low-voltage grid.
_WORDS = {
    "solar": r"(?i:solar|photovolt|^lv_res$|(?<![a-z])pva?(?![a-z]))|[a-z]PV|PV[A-Z]?[a-z]",
    "wind": r"(?i:wind(?!ing|ow|sor)|(?<![a-z])(?:wp|wtg?|wea|wka)(?![a-z]))",
}


def plant_kinds(descriptions: pd.DataFrame) -> pd.Series:
    """For each row, the kind that its first telling column names."""
    kinds = pd.Series("other plants", descriptions.index)
    for name in reversed(descriptions.columns):
        for kind, pattern in _WORDS.items():
            kinds[descriptions[name].astype(str).str.contains(pattern, na=False)] = kind
    return kinds
