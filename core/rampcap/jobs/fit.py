"""A surrogate of anyone's data, outside any study."""

import functools
import logging
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rampcap.assessment import surrogate
from rampcap.model.arrays import FloatArray, IntArray
from rampcap.model.errors import InputError, located
from rampcap.registry.boundary import Choice
from rampcap.registry.discovery import choose, discover
from rampcap.registry.plugins import Registry
from rampcap.results.notebook import as_html
from rampcap.uncertainty.sampling import Drawing, PowerPool, SlotInputs

FEWEST_ROWS, MOST_ROWS = 10, 10_000
FOLDS, ENOUGH_UNSEEN = 10, 1000


@attrs.frozen(eq=False)
class _Table:
    """The `Experiment` of rows that are all there is."""

    inputs: SlotInputs
    x: FloatArray
    y: FloatArray
    fixed = True

    def training(self, count: int) -> tuple[FloatArray, FloatArray]:
        return self.x.copy(), self.y.copy()

    def solve(self, power_mw: FloatArray) -> FloatArray:
        raise InputError("this surrogate asks a solver for points of its own, and data has none. Use another.")


@attrs.frozen(eq=False, slots=False, repr=False)
class Fit:
    """Made by `fit`. `names` are the inputs, in the order of the columns."""

    names: tuple[str, ...]
    _x: FloatArray
    _y: FloatArray
    _surrogate: Choice[Any]
    _rows: int
    _registry: Registry

    @functools.cached_property
    def model(self) -> Any:
        """What the surrogate returned."""
        return self._fitted_to(np.arange(len(self._y)))

    def predict(self, x: ArrayLike) -> FloatArray:
        """The response at each row. A DataFrame's columns are found by name."""
        table = _as_table(x, self.names)
        if missing := [name for name in self.names if name not in table]:
            raise InputError(f"'x' has no column '{missing[0]}'.")
        return surrogate.Fitted(self._surrogate, self.model).predict(_finite("x", table[list(self.names)]))

    @functools.cached_property
    def error(self) -> float:
        """The mean squared error over the variance of y, on rows that a fit has not seen: 10-fold cross-validation."""
        rows, misses = np.random.default_rng(0).permutation(len(self._y)), np.empty(0)
        for fold in np.array_split(rows, FOLDS):
            if len(misses) < ENOUGH_UNSEEN:
                fitted = surrogate.Fitted(self._surrogate, self._fitted_to(np.setdiff1d(rows, fold)))
                misses = np.append(misses, fitted.predict(self._x[fold]) - self._y[fold])
        return float(np.mean(misses**2) / self._y.var()) if np.ptp(self._y) else 0.0

    @functools.cached_property
    def indices(self) -> pd.DataFrame:
        """Each input's first-order and total Sobol' index, were the inputs independent with their values in x."""
        ranks = pd.DataFrame(self._x).rank().corr().fillna(0).abs().to_numpy() - np.eye(len(self.names))
        if ranks.max() > max(0.3, 4 / np.sqrt(len(self._y))):
            pair = [self.names[n] for n in np.unravel_index(ranks.argmax(), ranks.shape)]
            text = "Sobol' indices take the inputs as independent, and '%s' and '%s' have a rank correlation of %.2f."
            logging.getLogger("rampcap").warning(text, *pair, ranks.max())
        method = choose(self._registry, "sensitivity", self._registry.default("sensitivity", "independent"), {})
        with method.blamed():
            return pd.DataFrame(method.plugin.analyse(self.model, self._inputs(self._x)), pd.Index(self.names))

    @property
    def terms(self) -> pd.DataFrame | None:
        """An expansion's terms, the largest first. ψk(x) has degree k and unit variance. None for another model."""
        if not isinstance(coefficients := getattr(self.model, "coefficients", None), dict):
            return None
        rows = [
            ("·".join(f"ψ{k}({self.names[n]})" for n, k in term) or "1", sum(k for _, k in term), coefficient)
            for term, coefficient in sorted(coefficients.items(), key=lambda item: (bool(item[0]), -abs(item[1])))
        ]
        return pd.DataFrame(rows, columns=["term", "degree", "coefficient"])

    def _inputs(self, x: FloatArray) -> SlotInputs:
        pools = tuple(PowerPool.of((n,), x[:, [n]], None) for n in range(len(self.names)))
        sampler = choose(self._registry, "sampler", self._registry.default("sampler"), {})
        return SlotInputs(self.names, pools, MOST_ROWS, np.random.default_rng(0), Drawing(sampler))

    def _fitted_to(self, rows: IntArray) -> Any:
        some = np.sort(np.random.default_rng(0).permutation(rows)[: self._rows])
        return surrogate.fit(self._surrogate, _Table(self._inputs(self._x[rows]), self._x[some], self._y[some])).model

    def __repr__(self) -> str:
        return f"{self._headline()}\n{self.indices.round(4).to_string()}"

    def _repr_html_(self) -> str:
        return as_html(self._headline(), self.indices.round(4).reset_index(names="input"))

    def _headline(self) -> str:
        return f"{self._surrogate.name} on {len(self._y):,} rows misses {self.error:.2g} of the variance."


def fit(x: ArrayLike, y: ArrayLike, use: str | type = "ddspce", **options: Any) -> Fit:
    """A surrogate of y, (n,), in the columns of x, (n, inputs), which may be a DataFrame.

    Args:
        use: A surrogate's name or class. `options` are its keys.
    """
    table, registry = _as_table(x), discover()
    if isinstance(x, pd.DataFrame | pd.Series) and isinstance(y, pd.DataFrame | pd.Series):
        y = y if x.index.equals(y.index) else _refuse("'x' and 'y' have different indexes. Align them first.")
    points, response = _finite("x", table), _finite("y", _as_table(y))
    if response.shape != (len(points), 1):
        _refuse(f"'y' needs one value for each of the {len(points)} rows of 'x', and has shape {np.shape(y)}.")
    if len(points) < FEWEST_ROWS or not table.columns.is_unique or table.empty:
        _refuse(f"'x' needs {FEWEST_ROWS} rows or more, and one column for each input, each under its own name.")
    with located("rampcap.fit"):
        chosen = choose(registry, "surrogate", use, options)
    made = Fit(tuple(table), points, response[:, 0], chosen, options.get("training_samples", MOST_ROWS), registry)
    made.predict(points[:1])  # so that whatever is wrong is raised here
    return made


def _refuse(why: str) -> Any:
    raise InputError(why)


def _as_table(values: Any, names: tuple[str, ...] = ()) -> pd.DataFrame:
    """Columns without names take these, or x1, x2 and so on."""
    if isinstance(values, pd.DataFrame) or (isinstance(values, pd.Series) and values.name and not names):
        return pd.DataFrame(values).rename(columns=str)
    array = np.array(values, dtype=None if isinstance(values, np.ndarray) else object, ndmin=1)
    if array.ndim == 1:
        array = array[None] if len(names) > 1 else array[:, None]
    if array.ndim != 2 or (names and len(names) != array.shape[1]):
        _refuse(f"an array of shape (rows, {len(names) or 'inputs'}) is needed, not {np.shape(array)}.")
    return pd.DataFrame(array, columns=names or [f"x{n + 1}" for n in range(array.shape[1])]).infer_objects()


def _finite(what: str, table: pd.DataFrame) -> FloatArray:
    for name, values in table.items():
        place = f"'{what}'" if what == "y" else f"the column '{name}' of '{what}'"
        if values.dtype.kind not in "fiub":
            _refuse(f"{place} must hold real numbers, not {values.dtype}.")
        if len(rows := table.index[~np.isfinite(values.to_numpy(float, na_value=np.nan))]):
            _refuse(f"{place} is missing or infinite in row {rows[0]}. Drop such rows first.")
    return np.array(table.to_numpy(float))
