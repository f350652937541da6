"""A study whose figures have a closed form, with a solver that keeps a journal and can be made to misbehave.

The load of hour h is h MW on the first of twenty days, and 0.01 MW more on each day after. The RSC is the ceiling
less the load, so its 5th percentile is `ceiling_mw - h - 0.19`.
"""

import os
import signal
import time
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

import rampcap

STUDY = """
slots = ["01:00", "02:00", "03:00"]
grid = {{ use = "ieee33" }}
generator = [{{ name = "G", bus = 10, p_max_mw = 6.0 }}]
source = [{{ use = "load", name = "L", bus = 5, data = {{ path = "load.csv", column = "load", unit = "MW" }} }}]
solver = {{ use = "ceiling", desk = "{desk}" }}
surrogate = {{ use = "mcs" }}
sensitivity = {{ use = "none" }}
"""


def firm_mw(ceiling_mw=30.0, hours=(1, 2, 3)):
    return [ceiling_mw - hour - 0.19 for hour in hours]


def load_frame(days=20):
    index = pd.date_range("2024-01-01", periods=24 * days, freq="h", name="time")
    return pd.DataFrame({"load": index.hour + 0.01 * (index.dayofyear - 1)}, index=index)


@attrs.frozen(kw_only=True)
class Ceiling:
    """The RSC is what the load leaves of a ceiling.

    Attributes:
        desk: A folder for the journal, and for orders such as a file "die 2", which is for the slot 02:00.
    """

    desk: str
    ceiling_mw: float = 30.0
    broken: bool = False

    def solve(self, problem, scenarios):
        load_mw, count = -scenarios.injection_mw[:, 0], len(scenarios)
        if count > 2 and 0 < np.ptp(load_mw) < 0.9:  # a slot's batch, not a look at deciding scenarios
            self._obey(Path(self.desk), int(load_mw.min()))
        codes = {"status": rampcap.Status.OK, "limit": rampcap.Limit.NOSE, "element": -1}
        return rampcap.Solution(
            rsc_mw=self.ceiling_mw - load_mw,
            base_export_mw=-load_mw,
            start_mw=np.zeros(count),
            tau=np.ones(count),
            **{name: np.full(count, code) for name, code in codes.items()},
        )

    def _obey(self, desk, hour):
        with (desk / "journal").open("a") as journal:
            journal.write(f"{hour} {os.getpid()} {os.environ.get('NUMBA_NUM_THREADS')}\n")
        if self.broken and (desk / "deadly").exists():
            os.kill(os.getpid(), signal.SIGTERM)
        if self.broken or (desk / f"fail {hour}").exists():
            raise ZeroDivisionError("as ordered")
        if (desk / f"die {hour}").exists():
            (desk / f"die {hour}").unlink()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        while (desk / f"wait {hour}").exists():
            time.sleep(0.02)


@rampcap.hookimpl
def register_solvers():
    return {"ceiling": Ceiling}
