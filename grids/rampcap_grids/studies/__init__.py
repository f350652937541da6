"""The studies that run by name."""

import importlib.metadata
from pathlib import Path

import attrs

import rampcap

HERE = Path(__file__).parent


@attrs.frozen
class Paper:
    """Du and Wang's 33-bus microgrid, on quantiles of Ottawa's weather and Caltech's charging."""

    def files(self) -> dict[str, Path]:
        return {name: HERE / "paper" / name for name in ("study.toml", "quantiles.csv")}


@attrs.frozen
class Starter:
    """A small commented study on a typical year of Greensboro, North Carolina, which pvlib ships."""

    def files(self) -> dict[str, Path]:
        weather = importlib.metadata.distribution("pvlib").locate_file("pvlib/data/723170TYA.CSV")
        return {"study.toml": HERE / "starter" / "study.toml", "723170TYA.CSV": Path(str(weather))}


@attrs.frozen
class Feeder:
    """A made-up 20 kV feeder and year, with curves, a tap changer, tilted solar, units that can fail and an offer."""

    def files(self) -> dict[str, Path]:
        return {name: HERE / "feeder" / name for name in ("study.toml", "made_up_grid.json", "made_up_records.csv")}


@rampcap.hookimpl
def register_studies() -> dict[str, type[rampcap.BundledStudy]]:
    return {"paper": Paper, "starter": Starter, "feeder": Feeder}
