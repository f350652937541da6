"""The two-bus problems that a solver is tried on: each way in which a ramp can end, and each feature."""

import attrs
import numpy as np

from rampcap.config.equipment import Generator
from rampcap.model.controls import Curve, Inverter, TapChanger, Taps
from rampcap.testing.two_bus import SOURCE_POWER_FACTOR, TAP_RATIOS, Case, Scenario

TAPS = Taps(
    transformer="line 1-2",
    ends=np.array([[0, 0]]),
    number=np.arange(5.0),
    ratio=TAP_RATIOS.astype(complex),
    saved=2,
    low_node=1,
)
CHANGER = TapChanger(name="T", taps=TAPS, node=1, lower_pu=1.0, upper_pu=1.02)
VOLT_VAR = Curve(np.array([0.96, 0.99, 1.01, 1.04]), np.array([0.6, 0, 0, -0.6]))
VOLT_WATT = Curve(np.array([1.02, 1.06]), np.array([1.0, 0.2]))
G = Generator(name="G", bus=2, p_max_mw=3.0)
PLAIN = Case(name="the voltage rises to its limit", scenarios=(Scenario(0.0, 1.0), Scenario(0.9, 0.5)))
CASES = (
    PLAIN,
    Case(name="the voltage is too low at the start", scenarios=(Scenario(0.0, 3.5),)),
    Case(name="no state is feasible, or there is no power flow", scenarios=(Scenario(3.5, 1.0), Scenario(0.0, 40.0))),
    Case(name="the line's current reaches its rating", rating_ka=0.05),
    Case(name="the line's apparent power reaches its rating", rating_mva=0.9),
    Case(
        name="one unit fills and the other goes on",
        units=(
            Generator(name="G", bus=2, p_max_mw=0.4, power_factor=0.8, share=3.0),
            Generator(name="H", bus=2, p_max_mw=2.0, p_mw=0.2, share=1.0),
        ),
        scenarios=(Scenario(0.0, 1.0), Scenario(1.2, 1.0)),
    ),
    Case(
        name="a downward ramp",
        units=(attrs.evolve(G, p_mw=2.0, power_factor=0.9),),
        direction=-1,
        scenarios=(Scenario(0.0, 4.0),),
    ),
    Case(name="export peaks before any limit", units=(attrs.evolve(G, p_max_mw=30.5),), vmin_pu=0.5, vmax_pu=1.5),
    Case(name="a transformer off its nominal ratio", tap=0.98),
    Case(name="a ring", ring=True),
    Case(name="a generator holds the voltage until its reactive limit", holding_mvar=0.6),
    Case(name="the PCC is a load", pcc_is_load=True, units=(attrs.evolve(G, p_max_mw=2.5),)),
    Case(name="the PCC's voltage varies", scenarios=(Scenario(0.3, 0.8, 1.02), Scenario(0.3, 0.8, 0.99))),
    Case(name="elements vary", scenarios=(Scenario(0.3, 3.0, load_mva=0.2j), Scenario(0.3, 0.5, load_mva=1 + 0.1j))),
    Case(
        name="a plant backs off by volt-watt",
        inverter=Inverter(name="I", device=0, volt_watt=VOLT_WATT),
        scenarios=(Scenario(0.9, 0.5),),
    ),
    Case(
        name="a plant's volt-var pushes its P down",
        inverter=Inverter(name="I", device=0, volt_var=VOLT_VAR, rated_mva=0.7),
        scenarios=(Scenario(0.6, 0.8),),
    ),
    Case(name="taps step along the ramp to their end", changer=CHANGER, scenarios=(Scenario(0.0, 1.0),)),
    Case(name="taps stay as they settled", changer=attrs.evolve(CHANGER, during_ramp=False, start=0)),
    Case(name="a continuous changer holds the middle of its band", changer=attrs.evolve(CHANGER, continuous=True)),
    Case(name="taps hunt", changer=attrs.evolve(CHANGER, upper_pu=1.001)),
    Case(
        name="all features together, with a device and a unit behind one inverter",
        units=(attrs.evolve(G, p_max_mw=8.0, power_factor=SOURCE_POWER_FACTOR),),
        inverter=Inverter(name="I", device=0, unit=0, volt_var=VOLT_VAR, rated_mva=9.0),
        changer=CHANGER,
        scenarios=(Scenario(0.3, 0.8, 1.01, 0.5 + 0.3j),),
    ),
)
