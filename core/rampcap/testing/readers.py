"""The suite for readers."""

import contextlib
import datetime
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from rampcap.model.arrays import FloatArray
from rampcap.model.contracts import Reader
from rampcap.model.data import Data, DataRequest, Ensemble, Quantiles, Quantity, Records
from rampcap.model.errors import InputError, PluginError
from rampcap.model.slots import MINUTES_A_DAY
from rampcap.registry.options import as_written
from rampcap.registry.validation import Builder
from rampcap.testing.comparing import require, require_close, require_same
from rampcap.testing.suite import Suite, pickled

LEVELS = (np.arange(1000) + 0.5) / 1000
PLAUSIBLE = {"irradiance": (-50, 2500, "W/m²"), "wind_speed": (0, 120, "m/s")}
FOREIGN_FILES = {"an empty file": b"", "a binary file": bytes(range(255, -1, -1)) * 4, "a note": b"Dear all,\nhello\n"}


def check_reader(
    reader: Reader, *, quantity: Quantity = "other", mean: float | None = None, day: datetime.date | None = None
) -> None:
    """Check what a reader makes of the sample that its options name, and how it treats files that are not its own.

    Args:
        quantity: What to ask it for.
        mean: The mean of the sample in the unit of `quantity`, known from elsewhere. It must be met to 0.1%, which
            catches a wrong column or unit.
        day: The day to ask for, of a forecast that holds several.
    """
    __tracebackhide__ = True
    _ReaderSuite(reader, DataRequest(quantity=quantity, day=day), mean).run()


def _values(data: Data) -> FloatArray:
    if isinstance(data, Quantiles):
        return np.array([curve(LEVELS.copy()) for curve in data.curves.values()])
    return np.array(data.values)


@contextlib.contextmanager
def _foreign_files(suffix: str) -> Iterator[Mapping[str, Path]]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        paths = {what: Path(folder, f"{number}{suffix}") for number, what in enumerate(FOREIGN_FILES)}
        for what, path in paths.items():
            path.write_bytes(FOREIGN_FILES[what])
        yield paths


@attrs.frozen
class _ReaderSuite(Suite[Reader]):
    kind = "reader"

    request: DataRequest
    mean: float | None

    def read(self, reader: Reader, cache: dict[Any, Any]) -> Data:
        data = reader.read(attrs.evolve(self.request, cache=cache))
        require(isinstance(data, Data), f"it returned {type(data).__name__}, and no Records, Quantiles or Ensemble")
        if isinstance(data, Quantiles):
            shape: tuple[int, ...] = (len(data.curves), len(LEVELS))
        else:
            wanted = pd.Series if isinstance(data, Records) else pd.DataFrame
            require(isinstance(data.values, wanted), f"its `values` are no pandas {wanted.__name__}")
            shape = data.values.shape
        require(all(shape), "it returned no values. Raise `InputError` where a file holds none")
        self.candidate.checked("the values", _values(data), shape)
        return data

    def answer(self, plugin: Reader) -> tuple[Data, FloatArray]:
        data = self.read(plugin, {})
        return data, _values(data)

    def must_keep_time(self) -> None:
        """Its data must be in order of time, on the step that it states."""
        data = self.read(self.plugin, {})
        if isinstance(data, Records):
            _check_stamps(data)
            return
        minutes = np.array(list(data.curves) if isinstance(data, Quantiles) else data.values.index)
        in_day = minutes.dtype.kind in "iu" and ((minutes >= 0) & (minutes < MINUTES_A_DAY)).all()
        require(in_day, "its steps are not keyed by the minute of the day, 0 to 1439")
        require((np.diff(np.sort(minutes)) >= data.step_minutes).all(), "its steps are closer than `step_minutes`")
        if isinstance(data, Ensemble):
            require(all(isinstance(name, str) for name in data.values), "its members are not named by text")

    def must_give_true_values(self) -> None:
        """Its values must be in the unit of the quantity asked for, and a quantile curve must never fall."""
        data, values = self.first_answer
        require(not isinstance(data, Quantiles) or (np.diff(values) >= -1e-12).all(), "a curve falls")
        low, high, unit = PLAUSIBLE.get(self.request.quantity, (-np.inf, np.inf, ""))
        for extreme in (values.min(), values.max()):
            require(low <= extreme <= high, f"it gives {extreme:g} {unit}")
        if self.mean is not None:
            require_close("their mean", values.mean(), self.mean, 1e-3 * abs(self.mean))

    def must_share_its_data_safely(self) -> None:
        """Its data must pickle, and be the same when another source has filled `request.cache`."""
        cache: dict[Any, Any] = {}
        first = _values(pickled(self.read(self.plugin, cache)))
        require_same("the values of two reads with one cache", first, _values(self.read(self.plugin, cache)))

    def must_claim_only_its_own(self) -> None:
        """`claims` is asked about every table of every study: it must give 0 to 10, and 1 at most to a stranger's."""
        own = self.plugin.claims(as_written(self.plugin))
        require(own in range(11), f"it gives its own sample {own!r}")
        with _foreign_files(".csv") as paths:
            tables: dict[str, dict[str, Any]] = {what: {"path": path} for what, path in paths.items()}
            tables["a table without a path"] = {}
            for what, table in tables.items():
                with contextlib.suppress(InputError):
                    score = self.plugin.claims(table)
                    require(score in (0, 1), f"it gives {what} {score!r}")

    def must_refuse_a_wrong_file(self) -> None:
        """It must raise `InputError` for a file that it cannot read, so that the user is told and not its author."""
        options = as_written(self.plugin)
        if options.get("path") is None:
            return
        with _foreign_files(Path(options["path"]).suffix) as paths:
            for what, path in paths.items():
                with contextlib.suppress(InputError):
                    reader = Builder(Path).build(type(self.plugin), options | {"path": path})
                    reader.read(attrs.evolve(self.request, cache={}))
                    raise PluginError(f"it read {what} without complaint")


def _check_stamps(records: Records) -> None:
    index, step = records.values.index, records.step
    require(isinstance(index, pd.DatetimeIndex) and not index.hasnans, "its index is no DatetimeIndex, or has gaps")
    require(isinstance(step, pd.Timedelta) and step > pd.Timedelta(0), "its `step` is no positive pandas Timedelta")
    gaps = index[1:] - index[:-1]
    # The clock as written goes back by an hour in autumn.
    in_order = gaps > (pd.Timedelta(hours=-1) if index.tz is None else pd.Timedelta(0))
    require(in_order.all(), "its stamps are out of order, or repeat")
    if len(forward := gaps[gaps > pd.Timedelta(0)]):
        require(forward.median() >= 0.9 * step, f"its `step` is {step}, and its stamps are {forward.median()} apart")
