"""`rampcap site`."""

from rampcap.cli.arguments import Assignments, Modules, OutFolder, StudyName, study_from
from rampcap.cli.terminal import say, show_table
from rampcap.model.rounding import decimals

FIGURES = {
    "rsc_mw": "firm\nramp",
    "gain_mw": "gain",
    "firm_export_mw": "firm\nexport",
    "export_gain_mw": "export\ngain",
}


def site(study: StudyName, out: OutFolder, assignments: Assignments = None, modules: Modules = None) -> None:
    """Find the best buses for a new battery, and the firm megawatts against its size. Keys: [site]."""
    from rampcap.jobs import site as siting

    result = siting.site(study_from(study, assignments, modules), out)
    battery, best = result.record["site"], result.sites.bus[0]
    digits = decimals(result.sites.rsc_mw)
    say(f"The best buses for {battery['power_mw']:g} MW and {battery['energy_mwh']:g} MWh (MW, mean over the slots)")
    show_table(result.sites.head(10), {"rank": "rank", "bus": "bus", **FIGURES}, digits)
    say(f"\nBy size, at bus {best}")
    sizes = {"power_mw": "MW", "energy_mwh": "MWh", **FIGURES, "marginal_gain": "gain for\neach added MW"}
    show_table(result.sizes[result.sizes.bus == best], sizes, digits)
    say("These figures compare buses and sizes, and have no interval. Run the study with the battery before bidding.")
    say(f"Results are in {out}.")
