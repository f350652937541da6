import contextlib
import subprocess
import sys
import time
from pathlib import Path

import attrs
import psutil
import pytest

import rampcap
from tests.command import rampcap_command
from tests.core import toy

PATIENCE_S = 180
WITHOUT_REPORTS = (
    "import rampcap.cli, rampcap.results.result as result; result.write_reports = lambda *_: 0;"
    "raise SystemExit(rampcap.cli.main())"
)


@attrs.frozen
class Desk:
    """A folder with the toy study in it."""

    path: Path
    processes: list = attrs.field(factory=list)

    @property
    def study(self):
        return self.path / "study.toml"

    @property
    def out(self):
        return self.path / "out"

    def write(self, name, text=""):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text)
        return self.path / name

    def child(self, text):
        return self.write("child.toml", f'extends = "study.toml"\n{text}')

    def load(self, overrides=None, study=None):
        return rampcap.load_study(study or self.study, overrides, plugins=[toy])

    def command(self, *more, study=None, out=None):
        return rampcap_command(*self._arguments(more, study, out))

    def start(self, *more, study=None, **options):
        """The same command in a process of its own."""
        arguments = [sys.executable, "-c", WITHOUT_REPORTS, *map(str, self._arguments(more, study, None))]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        self.processes.append(subprocess.Popen(arguments, **pipes, **options))
        return self.processes[-1]

    def _arguments(self, more, study, out):
        return ["run", study or self.study, "--out", out or self.out, "--plugin", toy.__file__, *more]

    def journal(self):
        """The hour, process and thread count of each batch that was solved."""
        path = self.path / "journal"
        return [line.split() for line in path.read_text().splitlines()] if path.exists() else []

    def take_hours(self):
        """The hours solved since the last call."""
        hours = sorted(int(hour) for hour, *_ in self.journal())
        self.write("journal")
        return hours

    def kept(self):
        return sorted((self.out / ".rampcap" / "parts").glob("*/[!.]*"))

    def wait_until(self, happened):
        deadline = time.monotonic() + PATIENCE_S
        while not happened():
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.fixture
def desk(tmp_path, no_reports):
    desk = Desk(tmp_path)
    toy.load_frame().to_csv(tmp_path / "load.csv")
    desk.study.write_text(toy.STUDY.format(desk=tmp_path.as_posix()))
    yield desk
    for order in tmp_path.glob("wait *"):
        order.unlink()
    for process in desk.processes:
        process.kill()
        process.wait()
        process.stderr.close()


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing takes longer than all that these tests are about."""
    monkeypatch.setattr("rampcap.results.result.write_reports", lambda *arguments: None)


@pytest.fixture
def has_ended():
    def has_ended(pid):
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        return True

    return has_ended


@pytest.fixture
def package(desk):
    """Writes the toy solver as an installed package, under the name "packaged", and gives its folder."""

    def package(folder="site", edit=lambda code: code):
        code = Path(toy.__file__).read_text().replace('{"ceiling"', '{"packaged"')
        desk.write(f"{folder}/toy_package/__init__.py", edit(code))
        desk.write(f"{folder}/toy_package-1.0.dist-info/METADATA", "Name: toy-package\nVersion: 1.0\n")
        desk.write(f"{folder}/toy_package-1.0.dist-info/entry_points.txt", "[rampcap]\ntoy = toy_package\n")
        desk.study.write_text(desk.study.read_text().replace('"ceiling"', '"packaged"'))
        return desk.path / folder

    return package
