"""Load shapes as the series that drive loads and plants, as in OpenDSS's yearly mode."""

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.opendss.circuit import Circuit
from rampcap_grids.profiles.options import ProfileOptions
from rampcap_grids.profiles.series import Drive, Drives, Part, SeriesTable

MOST_VALUES = 100_000_000
_SOLAR_LEVELS = 257


@attrs.frozen(eq=False)
class _Shape:
    """Each value ends at its hour. With an `interval` it holds until then, and without one it is a point on a line."""

    hours: rampcap.FloatArray
    interval: float
    p: rampcap.FloatArray
    q: rampcap.FloatArray | None
    actual: bool

    def at(self, values: rampcap.FloatArray, ends: rampcap.FloatArray) -> rampcap.FloatArray:
        """It repeats once it has run out."""
        hours = (ends - 1e-7) % self.hours[-1]
        if self.interval:
            return np.asarray(values.take(np.searchsorted(self.hours, hours), mode="clip"))
        return np.asarray(np.interp(hours + 1e-7, self.hours, values))


def drives_of(circuit: Circuit, elements: rampcap.Elements, options: ProfileOptions, given: Drives) -> Drives:
    """An element follows its yearly shape, or else its daily one. Duty shapes serve where there are no others."""
    wanted = _shape_names(circuit, elements, "yearly", "daily") or _shape_names(circuit, elements, "duty")
    wanted = {number: name for number, name in wanted.items() if (number, "p") not in given}
    shapes = {name: _shape(circuit, name) for name in dict.fromkeys(wanted.values())}
    if not shapes:
        return given
    ends, index, warnings = _records(list(shapes.values()), options, given)
    series: dict[str, rampcap.FloatArray] = {}
    terms: dict[tuple[int, Part], tuple[float, str]] = {}
    for name, shape in shapes.items():
        series[name] = shape.at(shape.p, ends)
        if shape.q is not None:
            series[f"{name} (Q)"] = shape.at(shape.q, ends)

    alike: dict[bytes, str] = {}
    for number, name in wanted.items():
        kind, saved = elements.columns["table"].iloc[number], complex(elements.power_mva[number])
        shape, sign = shapes[name], -1e-3 if kind == "load" else 1e-3
        if kind == "pvsystem":
            size_mw = float(elements.rated_mw[number])
            levels, output = _solar_output(circuit, elements.columns["index"].iloc[number], series[name], size_mw)
            own = alike.setdefault(name.encode() + output.round(7).tobytes(), f"{name} ({elements.label(number)})")
            if own not in series:
                along = np.interp(series[name], levels, output)
                series[own], series[f"{own} (Q)"] = along.real, along.imag
            terms[number, "p"], terms[number, "q"] = (size_mw, own), (size_mw, f"{own} (Q)")
        else:
            terms[number, "p"] = sign if shape.actual else saved.real, name
            if shape.q is not None:
                terms[number, "q"] = sign if shape.actual else saved.imag, f"{name} (Q)"
            elif not (kind == "load" and elements.columns["model"].iloc[number] in (6, 7)):  # whose Q is fixed
                terms[number, "q"] = sign * saved.imag / (saved.real or np.inf) if shape.actual else saved.imag, name

    table = SeriesTable("the load shapes", pd.DataFrame(series, index), warnings)
    return {key: Drive(factor, ((table, column),)) for key, (factor, column) in terms.items()} | given


def _records(
    shapes: list[_Shape], options: ProfileOptions, given: Drives
) -> tuple[rampcap.FloatArray, pd.Index | None, tuple[str, ...]]:
    """The hour of the shapes at which each record ends, the records' starts if the study gives none, and warnings."""
    beside = next((table.frame.index for drive in given.values() for table, _ in drive.columns), None)
    if isinstance(beside, pd.DatetimeIndex):
        clock, hour = beside.tz_localize(None), pd.Timedelta(hours=1)
        ends = clock - clock.to_period("Y").start_time + clock.unique().sort_values().diff().min()
        return (ends / hour).to_numpy(), beside, ()
    step = min(each.interval or max(np.diff(each.hours).min(initial=1), 1 / 60) for each in shapes)
    span = max(24.0, *(each.hours[-1] for each in shapes))
    if options.step_minutes:
        step = options.step_minutes / 60
    count = max(round(span / step), 2) if beside is None else len(beside)
    if count * len(shapes) > MOST_VALUES:
        raise rampcap.InputError(
            f"{len(shapes)} load shapes of {count:,} steps are past the limit of {MOST_VALUES:,} values. Give "
            "longer records, as in profiles = { start = 2023-01-01, step_minutes = 15 }."
        )
    ends = step * np.arange(1, count + 1)
    if options.start is not None or beside is not None:
        return ends, None, ()
    # Both years begin on a Monday, and no record of the study's own is likely to be from them.
    first = pd.Timestamp("1968-01-01" if round(span) == 366 * 24 else "1973-01-01")
    note = (
        "The load shapes cover one day, so nothing that they drive varies from day to day. Give longer shapes or a "
        "table of series, or vary the loads with a 'load-scale' source instead."
        if span <= 24
        else f"The load shapes have no dates, so they begin on Monday, 1 January {first.year}. To draw them together "
        f"with dated records, set profiles = {{ start = 2023-01-01, step_minutes = {60 * step:g} }}, or the "
        "start that they have."
    )
    return ends, pd.date_range(first, periods=count, freq=pd.Timedelta(seconds=round(3600 * step, 3))), (note,)


def unfollowed(circuit: Circuit) -> list[str]:
    """The elements that have a shape which gives no profile."""
    timed = [part for part in circuit.parts["storage"] if any(circuit.text(part.kind, part.name, "yearly", "daily"))]
    heated = [p for p in circuit.parts["pvsystem"] if any(circuit.text(p.kind, p.name, "tyearly", "tdaily"))]
    return [*(f"the dispatch of {p.label}" for p in timed), *(f"the temperature of {p.label}" for p in heated)]


def _shape_names(circuit: Circuit, elements: rampcap.Elements, *columns: str) -> dict[int, str]:
    found: dict[int, str] = {}
    for number, row in enumerate(elements.columns.to_dict("records")):
        name = next((row[column] for column in columns if row[column] not in ("", "none")), None)
        if name and row["table"] != "storage":
            fixed = row["table"] != "pvsystem" and circuit.text(row["table"], row["index"], "status") == ["fixed"]
            found |= {} if fixed else {number: name}
    return found


def _shape(circuit: Circuit, name: str) -> _Shape:
    engine = circuit.active.LoadShapes
    engine.Name = name
    count, interval, p, q = engine.Npts, engine.HrInterval, np.array(engine.Pmult), np.array(engine.Qmult)
    hours = interval * np.arange(1, count + 1) if interval else np.array(engine.TimeArray)
    if not (count and len(p) == len(hours) == count and hours[-1] > 0 and (np.diff(hours) > 0).all()):
        place = circuit.script.places.get(f"loadshape.{name}", "the script")
        raise rampcap.InputError(f"{place}: loadshape {name} needs 'npts' values in 'mult', at hours that rise.")
    return _Shape(hours, interval, p, q if len(q) == count and (count > 1 or q.any()) else None, engine.UseActual)


def _solar_output(
    circuit: Circuit, name: str, mult: rampcap.FloatArray, size_mw: float
) -> tuple[rampcap.FloatArray, rampcap.ComplexArray]:
    """What the engine's inverter gives at some of these multipliers, with its efficiency, cut-in and rating."""
    levels = np.unique(mult)
    levels = levels if len(levels) <= _SOLAR_LEVELS else np.linspace(levels[0], levels[-1], _SOLAR_LEVELS)
    plants, output = circuit.active.PVSystems, np.empty(len(levels), dtype=complex)
    plants.Name = name
    irradiance, address = plants.Irradiance, circuit.script.address(f"pvsystem.{name}")
    for place, level in enumerate(levels.tolist()):
        circuit.script.engine.Text.Command = f"edit {address} irradiance={irradiance * level}"
        output[place] = complex(plants.kW, plants.kvar)
    return levels, np.asarray(output / (1000 * size_mw or 1), dtype=complex)
