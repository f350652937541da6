"""A scenario's own PCC voltage and element powers give what a network saved with them gives."""

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap_plugins.solvers.continuation import Continuation
from tests.plugins.solvers.continuation.random_ramps import KINDS, assert_agree, random_ramp, rows_of

SOLVER = Continuation()


def with_nodes(problem, **changes):
    nodes = attrs.evolve(problem.network.nodes, **changes)
    return attrs.evolve(problem, network=attrs.evolve(problem.network, nodes=nodes))


@pytest.mark.parametrize("kind", KINDS)
def test_a_scenarios_pcc_voltage_stands_in_for_the_networks(kind):
    problem, scenarios = random_ramp(0, kind, 10)
    scenarios = attrs.evolve(scenarios, pcc_pu=np.linspace(0.97, 1.04, 10))

    found = SOLVER.solve(attrs.evolve(problem, varies_pcc=True), scenarios)

    for row, pcc_pu in enumerate(scenarios.pcc_pu):
        voltage_pu = problem.network.nodes.voltage_pu.copy()
        voltage_pu[problem.network.pcc] = pcc_pu
        expected = SOLVER.solve(with_nodes(problem, voltage_pu=voltage_pu), rows_of(scenarios, [row]))
        assert_agree(rows_of(found, [row]), expected)


@pytest.mark.parametrize("kind", ["tree", "holders", "downward", "pcc-load"])
def test_a_scenarios_element_powers_stand_in_for_the_saved_ones_and_escape_the_load_factor(kind):
    problem, scenarios = random_ramp(0, kind, 10)
    nodes, base_mva, at = problem.network.nodes, problem.network.base_mva, [5, 5, 9]
    parts = np.array([[0.5 + 0.1j, 1 + 1j, 0.2 + 1j], [0.3 + 0.2j, 0, 0], [0.2 + 0.7j, 0, 0.8]])

    def summed(power_mva):
        return (parts.real * power_mva.real + 1j * parts.imag * power_mva.imag) @ np.eye(len(nodes))[at] / base_mva

    saved_mva = np.array([-0.6 - 0.2j, 0.4 + 0.1j, 0])
    elements = rampcap.Elements(
        columns=pd.DataFrame({"table": ["load", "sgen", "load"], "index": [0, 0, 1]}),
        kind=["loads", "solar", "loads"],
        node=at,
        power_mva=saved_mva,
        parts=parts,
        rated_mw=np.ones(3),
        rated_mva=np.ones(3),
        inverter=[False, True, False],
    )
    load_pu, fixed_pu = nodes.load_pu - summed(saved_mva * [1, 0, 1]), nodes.fixed_pu + summed(saved_mva * [0, 1, 0])
    listed = with_nodes(problem, load_pu=load_pu, fixed_pu=fixed_pu)
    listed = attrs.evolve(listed, network=attrs.evolve(listed.network, elements=elements), varied=(2, 0, 1))
    power_mva = np.random.default_rng(0).uniform(-0.7, 0.7, (10, 6)).view(complex)

    found = SOLVER.solve(listed, attrs.evolve(scenarios, element_mva=power_mva[:, [2, 0, 1]]))

    for row in range(10):
        saved = with_nodes(problem, fixed_pu=nodes.fixed_pu + summed(power_mva[row]))
        assert_agree(rows_of(found, [row]), SOLVER.solve(saved, rows_of(scenarios, [row])))


def test_scenarios_that_lack_what_the_problem_varies_are_refused():
    problem, scenarios = random_ramp(0, "tree")

    with pytest.raises(ValueError, match="pcc_pu"):
        SOLVER.solve(attrs.evolve(problem, varies_pcc=True), scenarios)
