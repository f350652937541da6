"""What becomes of each command, option and property of a script. Whatever is not listed here is refused."""

from rampcap_grids.opendss.words import Parameter


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# They solve, show or export, and leave the circuit as it is.
PASSED_OVER = _words("""
    show plot export dump reset help quit ? // next panel sample about buildy get init voltages currents powers
    seqvoltages seqcurrents seqpowers losses phaselosses cktlosses totals classes userclasses zsc zsc10 zsc012
    zscrefresh ysc puvoltages varvalues varnames variable interpolate top rotate vdiff summary di_plot comparecases
    yearlycurves visualize closedi _initsnap _solvenocontrol _samplecontrols _docontrolactions _showcontrolqueue
    _solvedirect _solvepflow addbusmarker clearbusmarkers uuids nodediff pstcalc relcalc cleanup finishtimestep
    nodelist calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads exportvviolations
    allpceatbus allpdeatbus totalpowers giscoords comhelp wait solveall capacity formedit
""")
WITHOUT_PARAMETERS = _words("calcvoltagebases makebuslist reprocessbuses setloadandgenkv")
UNSAFE_COMMANDS = {
    **dict.fromkeys(_words("doscmd fileedit"), "run a program"),
    **dict.fromkeys(_words("save alignfile distribute cvrtloadshapes rephase estimate"), "write a file"),
    **dict.fromkeys(_words("connect disconnect"), "open a connection"),
}

# The other options steer OpenDSS's own solution and its plots, and are passed over.
CIRCUIT_OPTIONS = _words("""
    voltagebases defaultbasefrequency basefrequency frequency loadmult genmult year %growth earthmodel
    allocationfactors cfactors longlinecorrection cktmodel loadmodel
""")

# They only watch the circuit.
METERS = _words("monitor energymeter sensor")
FILE_PROPERTIES = _words("csvfile sngfile dblfile pqcsvfile")
# The engine sets memory aside for these before it has seen any data.
MOST = {
    **dict.fromkeys(_words("phases nphases nconds windings numsteps seasons"), 100),
    **dict.fromkeys(_words("numtaps numharm"), 1000),
    "npts": 10_000_000,
}

# The reports of a time series, such as DemandInterval, belong to its Solve and are passed over with that.
_WRITING_SWITCHES = _words("tracecontrol log recorder querylog debugtrace")
_PROGRAMS = _words("editor dssvisualizationtool")
_LIBRARIES = _words("usermodel shaftmodel dynadll")


def danger_of(setting: Parameter, kind: str = "") -> str | None:
    """What an option, or a property of that kind of object, would do beyond defining the circuit."""
    name, value = setting.name, setting.value.strip().lower()
    if name in _PROGRAMS:
        return "run a program"
    if name in _LIBRARIES and value != "none":
        return "load a library"
    if name in _WRITING_SWITCHES and not value.startswith(("n", "f")):
        return "write a file"
    if name == "action" and kind.endswith("shape") and not value.startswith("n"):
        return "write a file"
    return None
