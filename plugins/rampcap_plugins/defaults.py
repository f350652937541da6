"""The plugins that a study gets where it names none."""

import rampcap


@rampcap.hookimpl
def register_defaults(dependence: str) -> dict[str, str]:
    return {
        "solver": "continuation",
        "sampler": "sobol",
        "surrogate": "ddspce",
        "sensitivity": "sobol" if dependence == "independent" else "shapley",
        "enhancement": "none",
        "study": "starter",
    }
