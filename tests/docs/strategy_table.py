"""The strategies side by side. Run as `python -m tests.docs.strategy_table [STUDY]`."""

import logging
import sys

import rampcap

STRATEGIES = {
    "none": {"use": "none"},
    "`bess-smoothing`": {"use": "bess-smoothing"},
    "`bess-smoothing`, charge carried": {"use": "bess-smoothing", "carry_charge": True},
    "`bess-firming`": {"use": "bess-firming"},
    "`bess-firming`, for export": {"use": "bess-firming", "target": "export"},
    "`dispatch`": {"use": "dispatch"},
    "`dispatch`, for export": {"use": "dispatch", "target": "export"},
    "`reactive`": {"use": "reactive"},
    "`dispatch`, then `reactive`": {"use": ["dispatch", "reactive"]},
    "`dispatch`, then `reactive`, for export": {"use": ["dispatch", "reactive"], "target": "export"},
    "`dispatch`, then `bess-firming`": {"use": ["dispatch", "bess-firming"]},
}


def main(study="starter"):
    logging.getLogger("rampcap").setLevel(logging.ERROR)
    print("| strategy | ramp, day's mean | at 01:00 | at 13:00 | export, day's mean | at 01:00 | at 13:00 |")
    print("|---|" + "--:|" * 6)
    for name, table in STRATEGIES.items():
        summary = rampcap.run(rampcap.load_study(study, {"enhancement": table})).summary.set_index("slot")
        columns = [summary[f"enhanced_{each}"].fillna(summary[each]) for each in ("rsc_mw", "firm_export_mw")]
        cells = [f"{value:.2f}" for column in columns for value in (column.mean(), column["01:00"], column["13:00"])]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:2])
