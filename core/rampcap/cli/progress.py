"""An observer that shows how far a run is, and its answer as soon as there is one."""

from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any

from rich import progress

from rampcap.cli.terminal import console
from rampcap.model.rounding import decimals
from rampcap.registry.hooks import hookimpl
from rampcap.results.result import Result
from rampcap.study.study import Study


class Progress:
    """A bar for each stage on a terminal, and a line for each slot elsewhere. A sweep logs its variants itself."""

    def __init__(self, show: Callable[[Result], None]) -> None:
        self._show, self._console = show, console(stderr=True)
        self._bars = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            console=self._console,
            transient=True,
        )
        self._slots, self._sweeping = 0, False
        self._tasks: dict[str, progress.TaskID] = {}

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._stop()

    def _stop(self) -> None:
        if self._bars.live.is_started:
            self._bars.stop()

    @hookimpl
    def study_started(self, study: Study, slots: tuple[str, ...]) -> None:
        self._slots, self._sweeping = len(slots), study.sweep is not None
        if self._console.is_terminal and not self._sweeping:
            self._bars.start()
            self._tasks[""] = self._bars.add_task("solving", total=self._slots)

    @hookimpl
    def slot_finished(self, slot: str, stage: str, figures: Mapping[str, Any]) -> None:
        if self._sweeping:
            return
        if not self._console.is_terminal:
            figure_mw = figures["mean_offer_mw" if stage == "backtest" else "rsc_mw"]
            self._console.print(f"{stage} {slot}: {figure_mw:.{decimals([figure_mw])}f} MW")
            return
        if stage not in self._tasks:
            waiting = self._tasks.pop("", None)
            self._tasks[stage] = self._bars.add_task(stage, total=self._slots) if waiting is None else waiting
        self._bars.update(self._tasks[stage], description=stage, advance=1)

    @hookimpl
    def study_finished(self, result: Result) -> None:
        self._stop()
        self._show(result)
