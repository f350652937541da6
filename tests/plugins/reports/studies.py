"""Small results for the reports to show."""

import attrs

import rampcap

ODD_NAMES = ["<b>", "</script><!--", "$x$", "=1+1", "_Ветер 風", "$\\nonsense{$"]


def run_of(names=("A", "B"), **keys):
    data = {"distribution": "beta", "parameters": {"a": 2, "b": 3, "scale": 0.5}, "unit": "MW"}
    study = {
        "slots": ["13:00"],
        "samples": 200,
        "verification": {"holdout_samples": 20},
        "grid": {"use": "ieee33"},
        "generator": [{"name": "G", "bus": 10, "p_max_mw": 9.0, "p_mw": 1.0}],
        "source": [{"use": "generation", "name": name, "bus": 6 + 2 * n, "data": data} for n, name in enumerate(names)],
    }
    if "battery" in keys:
        study["enhancement"] = {"use": "bess-smoothing"}
    return rampcap.run(rampcap.load_study(study | keys))


def with_tables(result, **tables):
    return attrs.evolve(result, tables={**result.tables, **tables})
