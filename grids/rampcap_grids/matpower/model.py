"""The `matpower` grid model."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import attrs

import rampcap
from rampcap_grids.files import content_of, named, text_of
from rampcap_grids.other_formats import naming_other_formats
from rampcap_grids.profiles.options import AskedProfiles


@attrs.frozen(eq=False)
class MatpowerGrid:
    """A MATPOWER or PYPOWER case. Buses go by their bus numbers.

    Attributes:
        path: A .m or .mat case file. It is read, never run.
        case: In place of `path`, a PYPOWER case dict in memory. It is left unchanged.
        profiles: A file of series with a column for each element, or a table with `tables`, `start`, `step_minutes`
            and `timezone`.
    """

    suffixes: ClassVar = (".m", ".mat")

    path: Path | None = None
    case: Any = attrs.field(default=None, repr=False)
    profiles: AskedProfiles = False

    def __attrs_post_init__(self) -> None:
        if (self.path is None) == (self.case is None):
            raise rampcap.InputError("give either 'path', a .m or .mat file, or 'case', a PYPOWER case dict.")
        if self.case is not None and not isinstance(self.case, Mapping):
            raise rampcap.InputError("'case' must be a PYPOWER case dict in memory. Give a file as 'path'.")

    def network(self, pcc: int | None) -> rampcap.Network:
        from rampcap_grids.matpower.conversion import network_of_case
        from rampcap_grids.profiles.assembly import with_profiles

        with named(self.path), naming_other_formats(self.path, "matpower"):
            network = network_of_case(self.case if self.path is None else _read(Path(self.path)), pcc)
        return with_profiles(network, self.profiles)


def _read(path: Path) -> Mapping[str, Any]:
    from rampcap_grids.matpower.m_file import case_of_text
    from rampcap_grids.matpower.mat_file import case_of_mat

    match path.suffix.lower():
        case ".m":
            return case_of_text(text_of(content_of(path)))
        case ".mat":
            return case_of_mat(content_of(path))
        case ".py":
            raise rampcap.InputError("a grid file is never run. Save the case as .mat, or pass it as 'case'.")
    raise rampcap.InputError('a MATPOWER case is a .m or .mat file. For .json or .xlsx, set use = "pandapower".')
