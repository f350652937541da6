"""Running the `rampcap` command in this process."""

import contextlib
import io

import attrs

from rampcap.cli import main


@attrs.frozen
class Done:
    status: int
    output: str
    errors: str


def rampcap_command(*arguments):
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = main([str(argument) for argument in arguments])
    return Done(status, output.getvalue(), errors.getvalue())
