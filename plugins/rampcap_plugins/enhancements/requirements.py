"""Studies that an enhancement cannot serve, refused when they are loaded."""

import rampcap


def refuse_slow_solver(study: rampcap.Study) -> None:
    if study.solver.traits.solve_budget:
        raise rampcap.InputError(
            f"it tunes on about a million solves, which is too many for the solver '{study.solver.name}'. "
            "Leave [solver] at its default."
        )


def need_a_battery(study: rampcap.Study) -> None:
    if not study.microgrid.batteries:
        raise rampcap.InputError('it needs a battery. Add a [[battery]], or set use = "none".')
