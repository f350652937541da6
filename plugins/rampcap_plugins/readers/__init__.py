"""Readers: what turns a user's file into records, quantiles or an ensemble."""

import rampcap
from rampcap_plugins.readers.quantiles import QuantileTable
from rampcap_plugins.readers.table import Table


@rampcap.hookimpl
def register_readers() -> dict[str, type[rampcap.Reader]]:
    return {"table": Table, "quantiles": QuantileTable}
