"""Naming a file of another program, and the way to convert it."""

import contextlib
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import rampcap
from rampcap_grids.files import text_of

_HEAD_BYTES = 200_000
_SAVE = "and save the net with pandapower.to_json"
_BY_RAW = "Export it as a PSS/E .raw file, and convert that with MATPOWER's psse2mpc('grid.raw', 'grid.m')."
_BY_CIM = f"Export it as CGMES, read that with pandapower's from_cim, {_SAVE}."
_BY_DSS = "Convert it to OpenDSS's files, for instance with NREL's DiTTo, and set use = \"opendss\"."

# Each format's suffixes, what gives its content away, and the cure.
_FORMATS = {
    "PSS/E": (
        ".raw .rawx .sav",
        r'(?m)\A(@!.*\n)*\s*[01] *, *[\d.]+ *,.*/.*PSS|^\s*0\s*/\s*END OF BUS DATA|"caseid"\s*:',
        "Convert its .raw form with MATPOWER's psse2mpc('grid.raw', 'grid.m'), and set use = \"matpower\".",
    ),
    "PowerFactory": (
        ".pfd .dgs .dz",
        r"\$\$General|\bElmTerm\b",
        f"Read the project with pandapower's from_pfd, which needs PowerFactory, {_SAVE}.",
    ),
    "CIM (CGMES)": (
        ".rdf .cim",
        r"iec\.ch/TC57|cim\.ucaiug\.io",
        f"Read its EQ, SSH, TP and SV files with pandapower's from_cim, {_SAVE}.",
    ),
    "UCTE": (".uct .ucte", r"(?m)^##C \d{4}", f"Read it with pandapower's from_ucte, {_SAVE}."),
    "IEEE Common Data Format": (
        ".cdf",
        r"BUS DATA FOLLOWS",
        "Convert it with MATPOWER's cdf2mpc('grid.cdf', 'grid.m'), and set use = \"matpower\".",
    ),
    "PowerWorld": (".pwb .aux", "", _BY_RAW),
    "PSLF": (".epc", "", _BY_RAW),
    "PSS SINCAL": (".sin", "", _BY_CIM),
    "NEPLAN": (".nepprj", "", _BY_CIM),
    "PowSyBl": (".xiidm .iidm .jiidm", r"powsybl\.org/schema", _BY_CIM),
    "CYME": (".sxst", r"CYME_VERSION|CYMDIST_VERSION", _BY_DSS),
    "GridLAB-D": (".glm", r"(?m)^\s*module powerflow", _BY_DSS),
}
_OUR_OWN = {
    "pandapower": (".json", r'"pandapowerNet"'),
    "matpower": (".m .mat", r"(?m)^\s*mpc\.bus\s*="),
    "opendss": (".dss", r"(?im)^\s*new\s+(object\s*=\s*)?circuit\."),
}


@contextlib.contextmanager
def naming_other_formats(path: Path | None, use: str) -> Iterator[None]:
    """Replace an input error raised inside if the file turns out to be another program's."""
    try:
        yield
    except rampcap.InputError:
        if path is None or not (refusal := _refusal(Path(path), use)):
            raise
        raise rampcap.InputError(refusal) from None


def _refusal(path: Path, use: str) -> str | None:
    head, suffix = _head(path), path.suffix.lower()
    ours = next((name for name, (_, mark) in _OUR_OWN.items() if re.search(mark, head)), None)
    for name, (suffixes, mark, cure) in _FORMATS.items():
        if not ours and (suffix in suffixes.split() or (mark and re.search(mark, head))):
            return f"this is a file of {name}, which rampcap does not read. {cure}"
    if ours is None and use != "tables":
        ours = next((name for name, (suffixes, _) in _OUR_OWN.items() if suffix in suffixes.split()), None)
        if suffix in (".csv", ".tsv", ".parquet"):
            return "this is a table. Set use = \"tables\", with 'buses' and 'lines'."
    return f'this is a grid for use = "{ours}". Set that.' if ours not in (None, use) else None


def _head(path: Path) -> str:
    """The start of the text; of an archive or a workbook, that of its first few members."""
    with contextlib.suppress(Exception):  # a damaged file keeps the error that reading it gave
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = sorted(archive.namelist(), key=lambda name: name != "xl/workbook.xml")[:5]
                return "\n".join(text_of(archive.open(name).read(_HEAD_BYTES // 5)) for name in names)
        with path.open("rb") as file:
            return text_of(file.read(_HEAD_BYTES))
    return ""
