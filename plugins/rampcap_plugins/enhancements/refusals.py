"""Studies that an enhancement cannot serve, refused when they are loaded."""

import rampcap


def refuse_slow_solver(study: rampcap.Study) -> None:
    if getattr(study.solver.plugin, "solve_budget", None):
        raise rampcap.InputError(
            f"it tunes on about a million solves, which is too many for the solver '{study.solver.name}'. "
            "Leave [solver] at its default."
        )


def need_batteries_alone(study: rampcap.Study) -> None:
    if not study.microgrid.batteries:
        raise rampcap.InputError('it needs a battery. Add a [[battery]], or set use = "none".')
    rivals = [each.name for each in study.enhancements if getattr(each.plugin, "_runs_batteries", False)]
    if len(rivals) > 1:
        raise rampcap.InputError(f"'{rivals[1]}' would undo how '{rivals[0]}' runs the batteries. Keep one of them.")
