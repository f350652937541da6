"""The `rampcap` command.

A command imports what it needs when it runs, so that `--help` and `--version` wait for no numerical library.
"""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Sequence
from typing import Annotated

import typer

from rampcap.cli import backtest, check, init, plugins, report, run, site, solve
from rampcap.cli.terminal import complain, logging_to_terminal
from rampcap.model.errors import InputError, RampcapError

app = typer.Typer(
    name="rampcap",
    help="How many more megawatts a microgrid can promise the main grid, hour by hour, at a chosen confidence.",
    epilog="Start with: rampcap run paper --out results",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    init.init,
    check.check,
    run.run,
    solve.solve,
    backtest.backtest,
    site.site,
    report.report,
    plugins.plugins,
    plugins.schema,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        print(f"rampcap {metadata.version('rampcap')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 2 the user's input is wrong, 1 anything else."""
    if arguments is None:
        # The process is ours. Searching the libraries' long-lived objects for cycles would take a tenth of a run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        with logging_to_terminal():
            app(arguments, prog_name="rampcap")
    except SystemExit as stop:
        if stop.code not in (None, 0, 1, 2):
            complain("interrupted. Earlier results are as they were.")
        return stop.code if stop.code in (0, 2) else 0 if stop.code is None else 1
    except InputError as error:
        complain(str(error))
        return 2
    except (RampcapError, OSError, MemoryError) as error:
        if os.environ.get("RAMPCAP_TRACEBACK"):
            traceback.print_exc(file=sys.stderr)
        complain(f"{error or 'out of memory'} (Set RAMPCAP_TRACEBACK=1 to see where.)")
        return 1
    return 0
