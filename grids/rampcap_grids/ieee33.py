"""The 33-bus radial feeder of Baran and Wu, IEEE Transactions on Power Delivery 4(2), 1989."""

from __future__ import annotations

import attrs

import rampcap

BASE_KV = 12.66
BASE_MVA = 10.0

# One row for each of buses 2 to 33: the bus that feeds it, the line's R and X in ohms, its load in kW and kvar.
# The five tie lines are open, and left out.
FEEDER = {
    2: (1, 0.0922, 0.0470, 100, 60),
    3: (2, 0.4930, 0.2511, 90, 40),
    4: (3, 0.3660, 0.1864, 120, 80),
    5: (4, 0.3811, 0.1941, 60, 30),
    6: (5, 0.8190, 0.7070, 60, 20),
    7: (6, 0.1872, 0.6188, 200, 100),
    8: (7, 0.7114, 0.2351, 200, 100),
    9: (8, 1.0300, 0.7400, 60, 20),
    10: (9, 1.0440, 0.7400, 60, 20),
    11: (10, 0.1966, 0.0650, 45, 30),
    12: (11, 0.3744, 0.1238, 60, 35),
    13: (12, 1.4680, 1.1550, 60, 35),
    14: (13, 0.5416, 0.7129, 120, 80),
    15: (14, 0.5910, 0.5260, 60, 10),
    16: (15, 0.7463, 0.5450, 60, 20),
    17: (16, 1.2890, 1.7210, 60, 20),
    18: (17, 0.7320, 0.5740, 90, 40),
    19: (2, 0.1640, 0.1565, 90, 40),
    20: (19, 1.5042, 1.3554, 90, 40),
    21: (20, 0.4095, 0.4784, 90, 40),
    22: (21, 0.7089, 0.9373, 90, 40),
    23: (3, 0.4512, 0.3083, 90, 50),
    24: (23, 0.8980, 0.7091, 420, 200),
    25: (24, 0.8960, 0.7011, 420, 200),
    26: (6, 0.2030, 0.1034, 60, 25),
    27: (26, 0.2842, 0.1447, 60, 25),
    28: (27, 1.0590, 0.9337, 60, 20),
    29: (28, 0.8042, 0.7006, 120, 70),
    30: (29, 0.5075, 0.2585, 200, 600),
    31: (30, 0.9744, 0.9630, 150, 70),
    32: (31, 0.3105, 0.3619, 210, 100),
    33: (32, 0.3410, 0.5302, 60, 40),
}


@attrs.frozen
class Ieee33:
    """Baran and Wu's 12.66 kV feeder: buses 1 to 33, the PCC at bus 1, unrated lines and no voltage band."""

    def network(self, pcc: int | None) -> rampcap.Network:
        import numpy as np

        from rampcap_grids.matpower.conversion import network_of_tables
        from rampcap_grids.matpower.tables import checked_tables

        ohm_per_pu = BASE_KV**2 / BASE_MVA
        buses = [[1, 3, 0, 0, 0, 0, 1, 1, 0, BASE_KV, 1, 0, 0]]
        lines = []
        for bus, (feeding, r_ohm, x_ohm, p_kw, q_kvar) in FEEDER.items():
            buses.append([bus, 1, p_kw / 1e3, q_kvar / 1e3, 0, 0, 1, 1, 0, BASE_KV, 1, 0, 0])
            lines.append([feeding, bus, r_ohm / ohm_per_pu, x_ohm / ohm_per_pu, 0, 0, 0, 0, 0, 0, 1])
        main_grid = [[1, 0, 0, np.inf, -np.inf, 1, BASE_MVA, 1]]
        tables = checked_tables({"baseMVA": BASE_MVA, "bus": buses, "gen": main_grid, "branch": lines})
        network = network_of_tables(tables, tables, pcc)

        # The base flow as V = 1 − Z·conj(S/V), which spares the bundled studies the import of sparse solvers.
        impedance, voltage = np.linalg.inv(network.admittance_matrix().toarray()[1:, 1:]), np.ones(len(buses), complex)
        for _ in range(15):
            voltage[1:] = 1 - impedance @ np.conj(network.nodes.load_pu[0] / voltage)[1:]
        return attrs.evolve(network, nodes=attrs.evolve(network.nodes, voltage_pu=voltage))
