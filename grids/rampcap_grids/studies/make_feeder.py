"""Makes up the grid and records of the study `feeder`. Run as `python -m rampcap_grids.studies.make_feeder`."""

import numpy as np
import pandapower as pp
import pandas as pd
import pvlib
from scipy import signal, special

from rampcap import FloatArray
from rampcap_grids.studies import HERE

LATITUDE, LONGITUDE = 48.0, 0.0
CABLE = {"r_ohm_per_km": 0.16, "x_ohm_per_km": 0.12, "c_nf_per_km": 270.0, "max_i_ka": 0.36}
OVERHEAD = {"r_ohm_per_km": 0.31, "x_ohm_per_km": 0.35, "c_nf_per_km": 10.0, "max_i_ka": 0.35}
SPUR = {"r_ohm_per_km": 0.59, "x_ohm_per_km": 0.37, "c_nf_per_km": 10.0, "max_i_ka": 0.21}
LINES = [  # from, to, km, type, and the peak load in MW at the far end
    (1, 2, 1.5, CABLE, 0.7),
    (2, 3, 1.0, CABLE, 0.9),
    (3, 4, 1.5, CABLE, 0.6),
    (1, 5, 3.0, OVERHEAD, 0.3),
    (5, 6, 3.5, OVERHEAD, 0.25),
    (6, 7, 3.0, OVERHEAD, 0.4),
    (7, 8, 4.0, OVERHEAD, 0.2),
    (8, 9, 3.0, OVERHEAD, 0.3),
    (9, 10, 2.5, SPUR, 0.15),
    (10, 11, 2.0, SPUR, 0.1),
    (6, 12, 2.5, SPUR, 0.2),
    (12, 13, 3.0, SPUR, 0.15),
    (8, 14, 2.0, SPUR, 0.25),
]


def grid() -> pp.pandapowerNet:
    """A 110/20 kV substation, a town on cables, and a long rural line with three spurs."""
    net = pp.create_empty_network(name="A made-up feeder", add_stdtypes=False)
    pp.create_buses(net, len(LINES) + 2, vn_kv=[110] + [20] * (len(LINES) + 1))
    pp.create_ext_grid(net, 0, vm_pu=1.01)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.25}
    rating = {"sn_mva": 10, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 12, "vkr_percent": 0.5}
    pp.create_transformer_from_parameters(
        net, 0, 1, pfe_kw=9, i0_percent=0.1, tap_changer_type="Ratio", **rating, **taps
    )
    for start, end, km, kind, load_mw in LINES:
        pp.create_line_from_parameters(net, start, end, km, **kind)
        pp.create_load(net, end, p_mw=load_mw, q_mvar=round(0.3 * load_mw, 3))
    return net


def records() -> pd.DataFrame:
    """A year of hours, each stamped at its start. Clouds dim a clear sky, and the cold raises the demand."""
    rng, times = np.random.default_rng(1), pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC")

    def wander(hours: float) -> FloatArray:
        """Standard normal noise that forgets in about so many hours."""
        memory = np.exp(-1 / hours)
        noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(len(times) + 500))
        return np.asarray(noise[500:])

    def hump(hour: float, width: float) -> FloatArray:
        return np.asarray(np.exp(-(((times.hour.to_numpy() - hour) / width) ** 2)))

    sun = pvlib.solarposition.get_solarposition(times + pd.Timedelta(minutes=30), LATITUDE, LONGITUDE)
    ghi = pvlib.clearsky.haurwitz(sun.apparent_zenith).ghi.to_numpy() * (0.15 + 0.85 * special.ndtr(0.4 + wander(20)))
    winter = np.cos(2 * np.pi * (times.dayofyear.to_numpy() - 20) / 365)
    air_c = 10 - 8 * winter + 4 * hump(14, 5) + 3 * wander(60)
    habit = 0.4 + (0.25 * hump(8, 2.5) + 0.2 * hump(13, 4)) * np.where(times.dayofweek < 5, 1, 0.7) + 0.35 * hump(19, 3)
    demand = habit * (1 + 0.015 * np.clip(15 - air_c, 0, None) + 0.05 * wander(6))
    table = {
        "GHI (W/m2)": ghi.round().astype(int),
        "Temperature (C)": air_c.round(1),
        "Demand (MW)": (demand * sum(line[-1] for line in LINES) / demand.max()).round(2),
        "Upstream (pu)": (1.035 - 0.04 * habit + 0.012 * wander(12)).round(3),
    }
    return pd.DataFrame(table, pd.Index(times.strftime("%Y-%m-%d %H:%M"), name="Time"))


if __name__ == "__main__":
    pp.to_json(grid(), str(HERE / "feeder" / "made_up_grid.json"))
    records().to_csv(HERE / "feeder" / "made_up_records.csv", lineterminator="\n")
