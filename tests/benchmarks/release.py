"""This checkout beside an earlier commit, in turn on the same machine.

Run as `python -m tests.benchmarks.release [COMMIT]`, by default the first release. Each time is the best of five.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.study import measure

ROOT = Path(__file__).parents[2]
SOLVING = """
import sys, time, timeit, pandas, rampcap
study = rampcap.load_study(sys.argv[1] + "/study.toml")
inputs = pandas.read_csv(sys.argv[1] + "/scenarios.csv").sample(20_000, replace=True, random_state=0)
print(min(timeit.repeat(lambda: rampcap.solve(study, inputs), timer=time.process_time, number=1, repeat=4)) * 50)
"""


def installed(commit, folder):
    """The environment in which that commit is imported in place of the checkout."""
    (source := folder / "source").mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x"], cwd=source, input=archive, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "site", source]
    subprocess.run(pip, capture_output=True, check=True)
    return {"PYTHONPATH": str(folder / "site")}


def solving_us(case, **environment):
    command = [sys.executable, "-c", SOLVING, ROOT / "tests" / "cases" / case]
    environment = os.environ | environment | {"NUMBA_NUM_THREADS": "1"}
    return float(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


def main(commit="55629e1"):
    tasks = {"run paper, s": lambda **environment: measure(["run", "paper"], **environment)[0]}
    for case in ("reference-microgrid", "meshed-with-q-limits", "units-leave-q-limits"):
        tasks[f"{case}, µs"] = lambda case=case, **environment: solving_us(case, **environment)
    with tempfile.TemporaryDirectory() as folder:
        earlier = installed(commit, Path(folder))
        for environment in (earlier, {}):  # compiles
            tasks["run paper, s"](**environment)
        for name, task in tasks.items():
            then, now = map(min, zip(*[(task(**earlier), task()) for _ in range(5)], strict=True))
            print(f"{name:28} {then:7.2f} at {commit}, {now:7.2f} now: {then / now:.2f} times as fast", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
