"""Our figures beside Du and Wang's Table I. Run as `python -m tests.docs.paper_table`."""

import logging

import rampcap

HOURS = [f"{hour:02d}:00" for hour in range(1, 24, 2)]
BASE_MW = [4.96, 5.05, 5.27, 5.13, 6.32, 4.02, 2.47, 2.85, 5.38, 5.71, 5.25, 5.14]
SMOOTHED_MW = [7.41, 7.69, 7.83, 7.76, 7.52, 6.27, 4.06, 5.45, 6.73, 7.93, 7.72, 7.33]


def table():
    plain, verified = (
        rampcap.run(rampcap.load_study("paper", {"slots": HOURS, "verification.tail": tail})).summary
        for tail in (False, True)
    )
    columns = {
        "Table I": BASE_MW,
        "ours, unverified": plain.rsc_mw,
        "ours": verified.rsc_mw,
        "Table I, batteries": SMOOTHED_MW,
        "ours, batteries, unverified": plain.enhanced_rsc_mw,
        "ours, batteries": verified.enhanced_rsc_mw,
        "firm export": verified.firm_export_mw,
        "firm export, batteries": verified.enhanced_firm_export_mw,
    }
    rows = [[hour, *(f"{value:.2f}" for value in row)] for hour, *row in zip(HOURS, *columns.values(), strict=True)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [["hour", *columns], ["---", *["--:"] * len(columns)], *rows])


if __name__ == "__main__":
    logging.getLogger("rampcap").setLevel(logging.ERROR)
    print(table())
