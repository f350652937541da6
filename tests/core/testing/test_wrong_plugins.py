"""Each plugin here is sound but for one mistake, which its suite must find and put in words."""

import dataclasses
import itertools
import threading
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import rampcap
from rampcap import testing
from rampcap.testing.two_bus import Scenario
from rampcap.testing.two_bus_cases import PLAIN
from rampcap_grids.ieee33 import Ieee33
from rampcap_plugins.sensitivity.sobol import Sobol
from rampcap_plugins.surrogates.ddspce import Ddspce
from tests.core.testing.test_built_ins import REGISTRY

COUNTER = itertools.count()
SOLVER = REGISTRY.find("solver", "continuation").provided()


def plugin(**members):
    """An instance of a frozen attrs class with these members. Functions do not take `self`."""
    body = {name: staticmethod(member) if callable(member) else member for name, member in members.items()}
    return attrs.frozen(type("Mine", (), body))()


def cases(table):
    return pytest.mark.parametrize(("said", "mistake"), table.items(), ids=list(table))


def complaint(check, *arguments, **keywords):
    with pytest.raises(AssertionError) as raised:
        check(*arguments, **keywords)
    return str(raised.value)


def test_a_failure_lists_every_broken_rule_with_what_was_seen():
    source = plugin(power_mw=lambda values: 2 * values, power_factor=1.2)

    assert complaint(testing.check_source, source, expected={3: 3.0}).splitlines() == [
        "Mine breaks the source contract:",
        "- Its optional attributes must hold what rampcap expects of them.",
        "  But `power_factor` is 1.2, and not from -1 to 1 without 0.",
        "- It must give the injections in `expected`.",
        "  But the injection at 3 is 6, where 3 is right.",
    ]


def test_an_exception_is_told_once_and_keeps_its_traceback():
    with pytest.raises(AssertionError) as raised:
        testing.check_source(plugin(power_mw=lambda values: 1 // 0))

    assert str(raised.value).count("it raised ZeroDivisionError") == 1
    assert isinstance(raised.value.__cause__, ZeroDivisionError)


def test_a_class_in_place_of_an_instance_is_refused_with_the_cure():
    with pytest.raises(TypeError, match=r"as in Ddspce\(\.\.\.\)"):
        testing.check_surrogate(Ddspce)


class Curve:
    def power_mw(self, values):
        return 2 * values


@attrs.define
class Mutable(Curve):
    pass


@dataclasses.dataclass(frozen=True)
class Dataclass(Curve):
    rated_mw: float = 1.0


@attrs.frozen
class Locked(Curve):
    lock: object = attrs.field(init=False, factory=threading.Lock)


@attrs.frozen
class Rescaled(Curve):
    rated_mw: float = attrs.field(converter=lambda kw: kw / 1000)


@cases(
    {
        "no method `power_mw`": plugin(power=abs),
        "it is no attrs class": Curve(),
        "it is not frozen": Mutable(),
        "its options are not attrs fields": Dataclass(),
        "cannot pickle": Locked(),
        "turns 'rated_mw' from 2.0 into 0.002": Rescaled(2000.0),
        "shape (201, 1) for power_mw, where (201,) is needed": plugin(power_mw=lambda v: v[:, None]),
        "NaN or infinity for the input -5": plugin(
            power_mw=lambda v: np.where(v < 0, np.nan, v), quantity="irradiance"
        ),
        "wrote to its input": plugin(power_mw=lambda v: np.minimum(v, 5, out=v)),
        "an injection in a shorter batch": plugin(power_mw=lambda v: v / v.max(initial=1)),
        "an injection in a shuffled batch": plugin(power_mw=np.sort),
        "two answers to one task differ": plugin(power_mw=lambda v: v + next(COUNTER)),
        "`rated_mw` is -2.0": plugin(power_mw=abs, rated_mw=-2.0),
        "and never near 1 pu": plugin(power_mw=lambda v: 20 * v, quantity="voltage", sets_pcc_voltage=True),
        "both `sets_pcc_voltage` and": plugin(power_mw=abs, sets_pcc_voltage=True, scales_loads=True),
        "`quantity` is 'flow'": plugin(power_mw=abs, quantity="flow"),
    }
)
def test_a_wrong_source_is_told(said, mistake):
    assert said in complaint(testing.check_source, mistake)


def feeder(part, change):
    """The 33-bus feeder, with fields of its nodes or branches changed."""

    def network(pcc):
        whole = Ieee33().network(pcc)
        return attrs.evolve(whole, **{part: attrs.evolve(getattr(whole, part), **change(getattr(whole, part)))})

    return plugin(network=network)


@cases(
    {
        "returned dict, and no rampcap.Network": plugin(network=lambda pcc: {}),
        "shape (33,) in `load_pu`": feeder("nodes", lambda nodes: {"load_pu": nodes.load_pu[0]}),
        "in per unit of `base_mva`?": feeder("nodes", lambda nodes: {"load_pu": 10 * nodes.load_pu}),
        "where -3.9177 is right": feeder("nodes", lambda nodes: {"load_pu": -nodes.load_pu}),
        "bus 33 is cut off": feeder("branches", lambda lines: {"ends": np.vstack([lines.ends[:-1], [0, 1]])}),
        "NaN in `q_min_pu`": feeder("nodes", lambda nodes: {"q_min_pu": nodes.q_min_pu * np.nan}),
        "a `label` is not text": feeder("nodes", lambda nodes: {"label": range(33)}),
        "differ in `nodes.base_kv`": feeder("nodes", lambda nodes: {"base_kv": nodes.base_kv + next(COUNTER)}),
        "with pcc = 2 it exports through bus 1": plugin(network=lambda pcc: Ieee33().network(None)),
        "no bus in `node_of_bus` leads to bus 2": plugin(
            network=lambda pcc: attrs.evolve(Ieee33().network(pcc), node_of_bus={1: 0})
        ),
    }
)
def test_a_wrong_grid_is_told(said, mistake):
    assert said in complaint(testing.check_grid, mistake, export_mw=-3.9177)


HOUR = pd.Timedelta(hours=1)
SPEEDS = pd.Series([4.0, 6.0, 5.0, 5.0], pd.date_range("2024-01-01", periods=4, freq="h", tz="UTC"))


def reader(data=None, claims=lambda options: 0):
    return plugin(claims=claims, read=lambda request: data or rampcap.Records(values=SPEEDS, step=HOUR))


def read_in_place(request):
    values = request.cache.setdefault("speeds", SPEEDS * 3.6)
    values /= 3.6
    return rampcap.Records(values=values, step=HOUR)


@cases(
    {
        "returned Series, and no Records": plugin(claims=lambda options: 0, read=lambda request: SPEEDS),
        "NaN or infinity in the values": reader(rampcap.Records(values=SPEEDS.where(SPEEDS > 4), step=HOUR)),
        "out of order": reader(rampcap.Records(values=SPEEDS[::-1], step=HOUR)),
        "its stamps are 0 days 01:00:00 apart": reader(rampcap.Records(values=SPEEDS, step=24 * HOUR)),
        "their mean is 18, where 5 is right": reader(rampcap.Records(values=3.6 * SPEEDS, step=HOUR)),
        "it gives -999 m/s": reader(rampcap.Records(values=SPEEDS.replace(4, -999), step=HOUR)),
        "a curve falls": reader(rampcap.Quantiles(curves={0: lambda level: 10 - 10 * level}, step_minutes=1440)),
        "closer than `step_minutes`": reader(rampcap.Quantiles(curves={0: abs, 1: abs}, step_minutes=60)),
        "not named by text": reader(rampcap.Ensemble(values=pd.DataFrame([[4.0, 6.0]]), step_minutes=1440)),
        "it gives an empty file 10": reader(claims=lambda options: 10),
        "raised KeyError: 'path'": reader(claims=lambda options: options["path"].suffix == ".dat"),
        "two reads with one cache differ": plugin(claims=lambda options: 0, read=read_in_place),
    }
)
def test_a_wrong_reader_is_told(said, mistake):
    assert said in complaint(testing.check_reader, mistake, quantity="wind_speed", mean=5.0)


def test_a_reader_that_crashes_on_a_wrong_file_is_told(tmp_path):
    @attrs.frozen
    class Trusting:
        path: Path

        @classmethod
        def claims(cls, options):
            return 0

        def read(self, request):
            return rampcap.Records(values=SPEEDS * float(self.path.read_text()), step=HOUR)

    (tmp_path / "scale.txt").write_text("1.0")

    said = complaint(testing.check_reader, Trusting(tmp_path / "scale.txt"))

    assert "must raise `InputError` for a file that it cannot read" in said
    assert "raised ValueError" in said


def answering(change):
    def solve(problem, scenarios):
        solution = SOLVER.solve(problem, scenarios)
        return attrs.evolve(solution, **change(solution))

    return plugin(solve=solve)


def misreading(change, **members):
    def solve(problem, scenarios):
        return SOLVER.solve(attrs.evolve(problem, **change(problem)), scenarios)

    return plugin(solve=solve, **members)


def never_holding(problem):
    nodes = attrs.evolve(problem.network.nodes, holding=np.zeros(len(problem.network.nodes)))
    return {"network": attrs.evolve(problem.network, nodes=nodes)}


@cases(
    {
        "NaN or infinity in rsc_mw": answering(lambda s: {"rsc_mw": s.rsc_mw * np.nan}),
        "'the voltage rises to its limit', `rsc_mw` is": answering(lambda s: {"rsc_mw": 1.01 * s.rsc_mw}),
        "`base_export_mw` is 0.6": answering(lambda s: {"base_export_mw": -s.base_export_mw}),
        "too low at the start', `start_mw` is 0,": answering(lambda s: {"start_mw": 0 * s.start_mw}),
        "the change in export at its `tau`": answering(lambda s: {"tau": s.tau / 2}),
        "stands for 'bus 1', where 'bus 2' is right": answering(lambda s: {"element": np.minimum(s.element, 0)}),
        "is FAILED, where INFEASIBLE is right": answering(lambda s: {"status": 2 * (s.status > 0)}),
        "`rsc_mw` in another batch": answering(lambda s: {"rsc_mw": s.rsc_mw * (1 + 1e-5 * len(s))}),
        "'a downward ramp'": misreading(lambda p: {"direction": 1}),
        "'the PCC is a load'": misreading(lambda p: {"pcc_load": None}),
        "'a generator holds the voltage": misreading(never_holding),
        "apparent power reaches its rating'": misreading(
            lambda p: {"bounds": attrs.evolve(p.bounds, by_power=np.zeros(len(p.bounds.by_power)))}
        ),
        "`vm_pu` is": misreading(lambda p: {}, flow=lambda p, scenarios, tau: SOLVER.flow(p, scenarios, 0 * tau)),
    }
)
def test_a_wrong_solver_is_told(said, mistake):
    assert said in complaint(testing.check_solver, mistake)


@cases(
    {
        "pcc-voltage": ("the PCC's voltage varies", {"varies_pcc": False}),
        "elements": ("elements vary", {"varied": ()}),
        "inverters": ("a plant backs off by volt-watt", {"inverters": ()}),
        "tap-changers": ("taps step along the ramp", {"tap_changers": ()}),
    }
)
def test_a_feature_is_tried_exactly_if_the_solver_declares_it(said, mistake):
    case, ignored = mistake

    def solve(problem, scenarios):
        return SOLVER.solve(attrs.evolve(problem, **ignored), attrs.evolve(scenarios, pcc_pu=None, element_mva=None))

    testing.check_solver(plugin(solve=solve))
    assert f"in the case '{case}" in complaint(testing.check_solver, plugin(solve=solve, features=(said,)))


def test_a_solver_may_refuse_what_it_cannot_model_but_not_everything():
    def refusing(cannot_model):
        def check(problem):
            if cannot_model(problem):
                raise rampcap.InputError("not for me.")

        return misreading(lambda p: {"direction": 1}, check=check)

    testing.check_solver(refusing(lambda problem: problem.direction < 0))
    assert "not for me" in complaint(testing.check_solver, refusing(lambda problem: True))


def test_the_closed_form_obeys_ohms_law():
    injection_mva, state = PLAIN.injection_mva(Scenario(0.9, 0.5), 0.2)[0], PLAIN.state(Scenario(0.9, 0.5), 0.2)
    voltage = 1 + 0j
    for _ in range(50):
        voltage = 1 + (0.02 + 0.03j) * (injection_mva / voltage).conjugate()

    assert state.vm_pu == pytest.approx(abs(voltage), abs=1e-12)
    assert state.export_mw == pytest.approx((injection_mva / voltage).real, abs=1e-12)


def regression(*, degree=2, solver=lambda a, b: np.linalg.lstsq(a, b, rcond=None)[0], change=lambda y: y, **members):
    def terms(points):
        columns = itertools.combinations_with_replacement([np.ones(len(points)), *points.T], degree)
        return np.column_stack([np.prod(each, axis=0) for each in columns])

    def fit(experiment):
        points, response = experiment.training(60)
        weights = solver(terms(points), response)
        return plugin(predict=lambda points: change(terms(points) @ weights), **members)

    return plugin(fit=fit)


def standardising(experiment):
    points, response = experiment.training(60)
    with np.errstate(invalid="ignore"):
        scaled = (response - response.mean()) / response.std()
    weights = np.linalg.pinv(points) @ scaled
    return plugin(predict=lambda points: points @ weights)


@attrs.frozen
class OwnModel:
    """Keeps what it learns on itself, as scikit-learn's estimators do."""

    learnt: list = attrs.field(init=False, factory=list)

    def fit(self, experiment):
        self.learnt[:] = [experiment.solve]
        return self

    def predict(self, points):
        return self.learnt[0](points)


def test_a_plain_quadratic_regression_conforms():
    testing.check_surrogate(regression())


@cases(
    {
        "of the variance unexplained": regression(degree=1),
        "shape (1024, 1) for predict": regression(change=lambda y: y[:, None]),
        "raised LinAlgError": regression(solver=lambda a, b: np.linalg.solve(a.T @ a, a.T @ b)),
        "two answers to one task differ": regression(change=lambda y: y + 1e-9 * next(COUNTER)),
        "a prediction in another batch": regression(change=lambda y: y + 0.01 * (y.mean() - y)),
        "this `exact` model": regression(exact=True),
        "the sum of `partial_variances`": regression(partial_variances=lambda marginals: {(0,): 1.0}),
        "the sum of `anchored_parts`": regression(anchored_parts=lambda anchor, points: {(0,): points[:, 0]}),
        "every source is idle.\n  But it returned NaN": plugin(fit=standardising),
        "a prediction after another fit": OwnModel(),
    }
)
def test_a_wrong_surrogate_is_told(said, mistake):
    assert said in complaint(testing.check_surrogate, mistake)


def sobol(change):
    return plugin(analyse=lambda model, inputs: change(Sobol().analyse(model, inputs)), needs_independence=True)


def one_at_a_time(model, inputs):
    points = inputs.draw(2048)
    columns = np.eye(points.shape[1], dtype=bool)
    variances = np.array([model.predict(np.where(own, points, points.mean(axis=0))).var() for own in columns])
    return {"share": variances / max(model.predict(points).var(), 1e-12)}


@cases(
    {
        "returned ndarray, and no dict": sobol(lambda columns: columns["first"]),
        "shape (3,) for 'first'": sobol(lambda columns: {"first": columns["first"][:3]}),
        "aᵢ²·Var(Xᵢ)/Var(Y).\n  But an index in 'first'": sobol(lambda columns: {"first": 100 * columns["first"]}),
        "never varies, every index is 0": sobol(lambda columns: {"first": columns["first"] + 0.001}),
        "cannot be named 'source'": sobol(lambda columns: {"source": columns["first"]}),
        "`ranks_sources` must be False": sobol(lambda columns: {}),
        "they get 0.250 in 'share', and cause 0.500": plugin(analyse=one_at_a_time),
        "Set `holds_at_mean`": plugin(analyse=REGISTRY.find("sensitivity", "shapley").provided().analyse),
    }
)
def test_a_wrong_sensitivity_method_is_told(said, mistake):
    assert said in complaint(testing.check_sensitivity, mistake)


def sampling(levels):
    return plugin(sequence=lambda space: lambda count: levels(space.rng, (count, len(space.names))))


@cases(
    {
        "shape (3, 10000) for its levels": sampling(lambda rng, shape: rng.random(shape).T),
        "they run from -": sampling(lambda rng, shape: rng.normal(size=shape)),
        "a quantile of the levels": sampling(lambda rng, shape: rng.beta(1.3, 1.3, shape)),
        "the second batch repeats the first": sampling(lambda rng, shape: np.random.default_rng(0).random(shape)),
        "Unless it sets `couples`": sampling(lambda rng, shape: rng.random((shape[0], 1)).repeat(shape[1], axis=1)),
        "The start of a batch": sampling(lambda rng, shape: np.sort(rng.random(shape), axis=0)),
    }
)
def test_a_wrong_sampler_is_told(said, mistake):
    assert said in complaint(testing.check_sampler, mistake)


def planning(**fields):
    return plugin(plan=lambda day: {slot: attrs.evolve(day.plans[slot], **fields) for slot in day.slots})


def optimising(day):
    day.solve(rampcap.Plan(), day.inputs("00:00").draw(4))
    return {}


def test_a_plain_battery_rule_conforms():
    testing.check_enhancement(planning(battery_mw=lambda power_mw, soc: 0.3 - power_mw[:, :1]))


@cases(
    {
        "a plan for 0, which is not one of `day.slots`": plugin(plan=lambda day: {0: rampcap.Plan()}),
        "shape (64,) for battery_mw": planning(battery_mw=lambda power_mw, soc: power_mw[:, 0]),
        "no operator knows the rest": planning(battery_mw=lambda p, soc: p[:, :1].mean() - p[:, :1]),
        "wrote to the arrays": planning(battery_mw=lambda power_mw, soc: np.negative(soc, out=soc)),
        "cannot pickle": planning(battery_mw=lambda power_mw, soc, lock=threading.Lock(): soc),  # noqa: B008
        "a negative share": planning(share=np.array([1.0, -1.0])),
        "every share at 00:00 is 0": planning(share=np.zeros(2)),
        "the notes 'mine' are no list of dicts": planning(notes={"mine": {"gain": 1}}),
        "drops the earlier share, q_per_p, cap_mw, notes": plugin(
            plan=lambda day: dict.fromkeys(day.slots, rampcap.Plan())
        ),
        "drops the earlier q_per_p at": planning(q_per_p=None),
        "shape (1,) for q_per_p": planning(q_per_p=np.zeros(1)),
        "a `cap_mw` that is NaN or negative": planning(cap_mw=np.array([-1.0, np.inf])),
        "does not set `tuned`": plugin(plan=optimising),
    }
)
def test_a_wrong_enhancement_is_told(said, mistake):
    assert said in complaint(testing.check_enhancement, mistake)
