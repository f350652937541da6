"""Load shapes as the series that drive loads and plants, as in OpenDSS's yearly mode."""

import attrs
import numpy as np
import pandas as pd

import rampcap
from rampcap_grids.opendss.circuit import Circuit
from rampcap_grids.profiles import Drive, Drives, ProfileOptions, SeriesTable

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
            return values[np.minimum(np.searchsorted(self.hours, hours), len(values) - 1)]
        return np.interp(hours + 1e-7, self.hours, values)


def drives_of(circuit: Circuit, elements: rampcap.Elements, options: ProfileOptions) -> Drives:
    """An element follows its yearly shape, or else its daily one. Duty shapes serve where there are no others."""
    wanted = _shape_names(circuit, elements, "yearly", "daily") or _shape_names(circuit, elements, "duty")
    shapes = {name: _shape(circuit, name) for name in dict.fromkeys(wanted.values())}
    if not shapes:
        return {}
    step = min(each.interval or max(np.diff(each.hours).min(initial=1), 1 / 60) for each in shapes.values())
    count = round(max(each.hours[-1] for each in shapes.values()) / step)
    if count * len(shapes) > MOST_VALUES:
        raise rampcap.InputError(
            f"{len(shapes)} load shapes of {count:,} steps are past the limit of {MOST_VALUES:,} values. Give them "
            "a longer interval."
        )
    ends, series, terms = step * np.arange(1, count + 1), {}, {}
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
            for part, values in (("p", output.real), ("q", output.imag)):
                if (column := own + " (Q)" * (part == "q")) not in series:
                    series[column] = np.interp(series[name], levels, values)
                terms[number, part] = size_mw, column
        else:
            terms[number, "p"] = sign if shape.actual else saved.real, name
            if shape.q is not None:
                terms[number, "q"] = sign if shape.actual else saved.imag, f"{name} (Q)"
            elif not (kind == "load" and elements.columns["model"].iloc[number] in (6, 7)):  # whose Q is fixed
                terms[number, "q"] = sign * saved.imag / (saved.real or np.inf) if shape.actual else saved.imag, name

    table = SeriesTable("the load shapes", pd.DataFrame(series))
    if options.start is None:
        # Both years begin on a Monday, and no record of the study's own is likely to be from them.
        first = pd.Timestamp("1968-01-01" if round(count * step) == 366 * 24 else "1973-01-01")
        table.frame.index = pd.date_range(first, periods=count, freq=pd.Timedelta(seconds=round(3600 * step, 3)))
        note = (
            f"The load shapes have no dates, so they begin on Monday, 1 January {first.year}. To draw them together "
            f"with dated records, set profiles = {{ start = 2023-01-01, step_minutes = {60 * step:g} }}, or the "
            "start that they have."
        )
        table = attrs.evolve(table, warnings=(note,))
    return {key: Drive(factor, ((table, column),)) for key, (factor, column) in terms.items()}  # type: ignore[misc]


def unfollowed(circuit: Circuit) -> list[str]:
    """The elements that have a shape which gives no profile."""
    timed = [part for part in circuit.parts["storage"] if any(circuit.text(part.kind, part.name, "yearly", "daily"))]
    heated = [p for p in circuit.parts["pvsystem"] if any(circuit.text(p.kind, p.name, "tyearly", "tdaily"))]
    return [*(f"the dispatch of {p.label}" for p in timed), *(f"the temperature of {p.label}" for p in heated)]


def _shape_names(circuit: Circuit, elements: rampcap.Elements, *columns: str) -> dict[int, str]:
    found = {}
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
    return levels, output / (1000 * size_mw or 1)
