from pathlib import Path

import pytest

import rampcap
from rampcap_plugins.readers import register_readers


@pytest.fixture
def write(tmp_path):
    """Text, lines or bytes as a file."""

    def write(content, name="data.csv", encoding="utf-8"):
        if isinstance(content, list):
            content = "\n".join(content) + "\n"
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def read(write):
    """Read a file, its content or a frame with the reader that claims it, as a study would."""

    def read(data, quantity="power", *, use=None, study_zone=None, day=None, cache=None, **options):
        if isinstance(data, str | list | bytes):
            data = write(data)
        if data is not None:
            options["path" if isinstance(data, Path) else "frame"] = data
        readers = register_readers()
        if use is None:
            (_, runner_up), (use, best) = sorted(
                ((name, reader.claims(options)) for name, reader in readers.items()), key=lambda pair: pair[1]
            )[-2:]
            assert best > runner_up
        cache = {} if cache is None else cache
        request = rampcap.DataRequest(quantity=quantity, timezone=study_zone, day=day, cache=cache)
        return readers[use](**options).read(request)

    return read
