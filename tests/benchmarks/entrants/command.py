"""Python as a user would start it, measured from outside with every process that it starts."""

import ctypes
import json
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress

import psutil

PR_SET_CHILD_SUBREAPER = 36
SECONDS_BETWEEN_SAMPLES = 0.1


def resident_bytes():
    total = 0
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += child.memory_info().rss
    return total


def measure(arguments):
    """The CPU time and the peak memory of all the processes together."""
    if sys.platform == "linux":
        # A worker that outlives the command then becomes our child, so that its time counts too.
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    process, peak = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        peak = max(peak, resident_bytes())
        time.sleep(SECONDS_BETWEEN_SAMPLES)
    with suppress(ChildProcessError):
        while True:
            os.wait()
    if process.returncode:
        sys.exit(f"python {' '.join(arguments)} ended with status {process.returncode}")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    largest = usage.ru_maxrss * (1024 if sys.platform == "linux" else 1)
    return {"seconds": usage.ru_utime + usage.ru_stime, "megabytes": max(peak, largest) / 1e6}


if __name__ == "__main__":
    print(json.dumps(measure(json.load(sys.stdin)["arguments"])))
