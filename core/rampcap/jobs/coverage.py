"""Scoring figures against what happened: how often they were missed, and whether that fits their claim."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy import special

from rampcap.assessment.intervals import variance_of_sum
from rampcap.assessment.outcomes import TIE_MW
from rampcap.model.warnings import CodedWarning

SIGNIFICANCE = 0.05


def coverage(days: pd.DataFrame, prefix: str = "", step_mw: float = 0) -> dict[str, float | str]:
    """The score of one figure, and a two-sided test of whether it is missed as often as it claims.

    Slots of one day and neighbouring days miss together, so the test sums the misses by day and takes the variance
    from that series, or from the binomial law if that is more. A figure is too cautious only if the next higher one,
    `step_mw` above it, would have been too: that spares one which is 0, the units' rating, or a rounded bid.
    """
    days, miss = days.dropna(subset=f"{prefix}offer_mw"), 1 - days.confidence.iloc[0]
    actual_mw, offer_mw = days.get(f"{prefix}actual_mw", days.get("actual_mw")), days[f"{prefix}offer_mw"]
    misses = days[f"{prefix}missed"].astype(bool)
    excess, error, freedom, p_value = _test(misses - miss, days.date, miss)
    if excess < 0:
        bolder, _, _, p_bolder = _test((actual_mw < offer_mw + step_mw + TIE_MW) - miss, days.date, miss)
        p_value = max(p_value, p_bolder if bolder < 0 else 1.0)
    if p_value < SIGNIFICANCE:
        verdict = "missed too often" if excess > 0 else "too cautious"
    else:
        # No proof of a fault is not proof of coverage: the test must have been able to see a doubled rate.
        could_tell = special.stdtrit(freedom, 1 - SIGNIFICANCE / 2) * error + excess
        verdict = "holds" if could_tell < miss * len(days) else "inconclusive"
    return {
        "misses": int(misses.sum()),
        "miss_share": float(misses.mean()),
        "mean_offer_mw": float(offer_mw.mean()),
        "pinball_loss_mw": float(((actual_mw - offer_mw) * (miss - (actual_mw < offer_mw))).mean()),
        "p_value": p_value,
        "verdict": verdict,
    }


def _test(excess: pd.Series, dates: pd.Series, miss: float) -> tuple[float, float, float, float]:
    """The sum of the misses beyond those claimed, its standard error and degrees of freedom, and Student's p."""
    by_day = excess.groupby(dates).sum().to_numpy()
    variance, freedom = variance_of_sum(by_day)
    error = np.sqrt(max(variance, len(excess) * miss * (1 - miss)))
    return by_day.sum(), error, freedom, float(2 * special.stdtr(freedom, -abs(by_day.sum()) / error))


def scores(days: pd.DataFrame, keys: list[str], methods: Mapping[str, str], step_mw: float = 0) -> pd.DataFrame:
    """A row for each value of the keys, with each method's score under its prefix."""
    return pd.DataFrame(
        dict(zip(keys, key, strict=True))
        | {"days": len(own)}
        | {each + name: value for each in methods.values() for name, value in coverage(own, each, step_mw).items()}
        for key, own in days.groupby(keys, sort=False)
    )


def pooled_scores(days: pd.DataFrame, methods: Mapping[str, str], step_mw: float = 0) -> pd.DataFrame:
    """A row for each confidence and method."""
    return pd.DataFrame(
        {"method": method, "confidence": level, "slot_days": own[f"{prefix}offer_mw"].count()}
        | coverage(own, prefix, step_mw)
        for level, own in days.groupby("confidence", sort=False)
        for method, prefix in methods.items()
    )


def miss_warnings(days: pd.DataFrame, subject: str, prefix: str = "", cure: str = "") -> Iterator[CodedWarning]:
    """A figure of 0 cannot be missed. Many of them would hide the misses of the rest, so those are tested alone too."""
    for level, own in days.groupby("confidence", sort=False):
        for rows, which in [(own, ""), (own[own[f"{prefix}offer_mw"] > 0], ", leaving out the figures of 0")]:
            if len(rows) and (score := coverage(rows, prefix))["verdict"] == "missed too often":
                text = f"The {100 * level:g}% {subject} missed too often: {score['miss_share']:.1%} of the time"
                yield CodedWarning("missed-too-often", f"{text}{which}.{cure}")
                break
