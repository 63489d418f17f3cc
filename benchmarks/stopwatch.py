"""Run a command, then print its seconds and peak GB as the last line of standard error.

A child's peak memory starts from its parent's, so this small process stands between a benchmark,
which may hold whole cities, and the command that it measures.
"""

import resource
import subprocess
import sys
import time


def main() -> None:
    """Run the command in the arguments, and end with its status."""
    began = time.perf_counter()
    status = subprocess.call(sys.argv[1:])
    seconds, unit = time.perf_counter() - began, 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"\n{seconds} {peak * unit / 1e9}", file=sys.stderr)
    sys.exit(status)


if __name__ == "__main__":
    main()
