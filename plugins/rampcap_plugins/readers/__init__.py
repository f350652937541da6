"""Readers: what turns a user's file into records, quantiles or an ensemble.

The modules here are the readers and the steps that they share. Below them, `sheets` finds the cells, `clocks` their
times and `values` their meaning; `providers` holds what is particular to one provider's files.
"""

import rampcap


@rampcap.hookimpl
def register_readers() -> "dict[str, type[rampcap.Reader]]":
    # Imported here, so that finding the plugin, or using `sheets` alone, loads no reader.
    from rampcap_plugins.readers.distribution import Distribution
    from rampcap_plugins.readers.ensemble import EnsembleTable
    from rampcap_plugins.readers.providers.acn import AcnData
    from rampcap_plugins.readers.providers.eccc import Eccc
    from rampcap_plugins.readers.providers.epw import Epw
    from rampcap_plugins.readers.providers.green_button import GreenButton
    from rampcap_plugins.readers.providers.nasa_power import NasaPower
    from rampcap_plugins.readers.providers.nem12 import Nem12
    from rampcap_plugins.readers.providers.nsrdb import Nsrdb
    from rampcap_plugins.readers.providers.open_meteo import OpenMeteo
    from rampcap_plugins.readers.providers.pvgis import Pvgis
    from rampcap_plugins.readers.providers.sam_wind import SamWind
    from rampcap_plugins.readers.providers.tmy2 import Tmy2
    from rampcap_plugins.readers.providers.tmy3 import Tmy3
    from rampcap_plugins.readers.providers.weatherstats import Weatherstats
    from rampcap_plugins.readers.quantiles import QuantileTable
    from rampcap_plugins.readers.sessions import Sessions
    from rampcap_plugins.readers.table import Table

    return {
        "table": Table,
        "sessions": Sessions,
        "quantiles": QuantileTable,
        "ensemble": EnsembleTable,
        "distribution": Distribution,
        "acn-data": AcnData,
        "eccc": Eccc,
        "epw": Epw,
        "green-button": GreenButton,
        "nasa-power": NasaPower,
        "nem12": Nem12,
        "nsrdb": Nsrdb,
        "open-meteo": OpenMeteo,
        "pvgis": Pvgis,
        "sam-wind": SamWind,
        "tmy2": Tmy2,
        "tmy3": Tmy3,
        "weatherstats": Weatherstats,
    }
