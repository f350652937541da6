"""Which cases of a slow test `make test` runs."""

import pytest


def quick_only(cases, quick):
    """All the cases as parameters, with those that are not in `quick` left to `make test-all`."""
    return [pytest.param(case, marks=() if case in quick else pytest.mark.exhaustive) for case in cases]
