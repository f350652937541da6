"""Peak memory. A process starts with its parent's peak on record, so `getrusage` alone can overstate it.

Run as `python peak.py COMMAND...` to print the seconds and the megabytes of a command that this small process starts.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

UNITS_A_MB = 2**20 if sys.platform == "darwin" else 2**10


def peak_mb():
    """Of this process alone, where Linux tells."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / UNITS_A_MB


if __name__ == "__main__":
    began = time.perf_counter()
    subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / UNITS_A_MB)
