"""The firm figure's error against the number of solves. Draws docs/accuracy.svg and prints its numbers.

Run as `python -m tests.benchmarks.surrogates`.
"""

import logging
import time
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.figure import Figure

import rampcap

FIGURE = Path(__file__).parents[2] / "docs" / "accuracy.svg"
SEEDS = range(1, 21)
COMMON = {"slots": ["13:00"], "enhancement.use": "none", "sensitivity.use": "none"}
CASES = {"As bundled": {}, "Upper voltage limit at 1.06 pu": {"grid.vmax_pu": 1.06}}
REFERENCE = {"surrogate.use": "mcs", "samples": 2**20}
REFERENCE_SEEDS = range(101, 117)

# The held-out solves only measure the surrogate, so they are at their minimum. They are counted all the same.
EXPANSION = {"surrogate.use": "ddspce", "verification.holdout_samples": 10}
METHODS = {
    "mcs": ({"surrogate.use": "mcs"}, "samples", [2**power for power in range(6, 17, 2)]),
    "ddspce": (EXPANSION | {"verification.tail": False}, "surrogate.training_samples", [60, 125, 250, 1000]),
    "ddspce, tail verified": (EXPANSION, "verification.max_solves", [50, 200, 1000, None]),
}

HEADER = """
| method | setting | solves | RMS error | mean error | worst error | CPU ms |
|---|--:|--:|--:|--:|--:|--:|"""
ROW = "| {method} | {setting} | {solves:,} | {rms:.2f}% | {mean:+.2f}% | {worst:+.2f}% | {cpu_ms:.0f} |"


def run(overrides):
    study = rampcap.load_study("paper", COMMON | overrides)
    started = time.process_time()
    row = rampcap.run(study).summary.iloc[0]
    return row, time.process_time() - started


def measure(case):
    """One row for each setting of each method. Errors are in percent of the reference."""
    references = pd.DataFrame(run(case | REFERENCE | {"seed": seed})[0] for seed in REFERENCE_SEEDS)
    reference_mw, noise_mw = references.rsc_mw.mean(), references.rsc_mw.sem()
    print(f"reference {reference_mw:.4f} ± {noise_mw:.4f} MW, {references.infeasible_share.mean():.1%} infeasible")
    for method, (fixed, key, sizes) in METHODS.items():
        for size in sizes:
            setting = fixed if size is None else fixed | {key: size}
            rows, seconds = zip(*(run(case | setting | {"seed": seed}) for seed in SEEDS), strict=True)
            errors = np.array([100 * (row.rsc_mw / reference_mw - 1) for row in rows])
            yield {
                "method": method,
                "setting": "no limit" if size is None else f"{size:,}",
                "solves": round(np.mean([row.solves for row in rows])),
                "rms": np.sqrt(np.mean(errors**2)),
                "mean": errors.mean(),
                "worst": errors[np.abs(errors).argmax()],
                "cpu_ms": 1000 * np.median(seconds),
            }


def draw(tables):
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, len(tables), sharey=True)
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        for (method, rows), marker in zip(table.groupby("method", sort=False), "os^", strict=True):
            axes.loglog(rows.solves, rows.rms, marker=marker, label=method)
        axes.set(title=title, xlabel="Solves")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("RMS error of the firm figure (%)")
    panels[0].legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "accuracy"}):
        figure.savefig(FIGURE, metadata={"Date": None})


def main():
    logging.disable(logging.WARNING)  # the same cautions, hundreds of times
    tables = {}
    for title, case in CASES.items():
        print(f"\n{title}")
        tables[title] = pd.DataFrame(measure(case))
        print(HEADER, *(ROW.format(**row) for row in tables[title].to_dict("records")), sep="\n")
    draw(tables)


if __name__ == "__main__":
    main()
