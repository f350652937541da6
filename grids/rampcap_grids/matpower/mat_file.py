"""Reading a case from MATLAB's binary format."""

import io
import struct
import warnings
import zlib
from typing import Any

import rampcap
from rampcap_grids.files import MOST_BYTES, refuse_above_limit
from rampcap_grids.wording import listed

_HEADER_BYTES = 128
_COMPRESSED = 15
_CURE = "Save it in MATLAB or Octave with save('case.mat', 'mpc', '-v7')."


def case_of_mat(content: bytes) -> dict[str, Any]:
    """The one struct that has a bus table, or else the file's own variables."""
    from scipy.io import loadmat

    try:
        refuse_above_limit(_unpacked_bytes(content), " once unpacked")
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except rampcap.InputError:
        raise
    except NotImplementedError:
        raise rampcap.InputError(f"the file is in MATLAB's 7.3 format, which is not read. {_CURE}") from None
    except Exception as error:  # scipy raises many kinds for a damaged file
        raise rampcap.InputError(f"this is not a readable .mat file ({error}). {_CURE}") from error
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1:
        raise rampcap.InputError(f"the file holds several cases: {listed(cases)}. Save one on its own.")
    return next(iter(cases.values()), {name: value for name, value in variables.items() if name[0] != "_"})


def _unpacked_bytes(content: bytes) -> int:
    """The size of the variables, counted no further than the limit."""
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    total, at = 0, _HEADER_BYTES
    while order and at + 8 <= len(content) and total <= MOST_BYTES:
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind == _COMPRESSED:
            total += len(zlib.decompressobj().decompress(content[at + 8 : at + 8 + size], MOST_BYTES + 1))
        at += 8 + size
    return total
