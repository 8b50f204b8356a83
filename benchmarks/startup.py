"""The whole `analyze` command on a small file, beside importing the libraries it needs."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

DATA = str(Path(__file__).parent.parent / "examples" / "hair_eye.csv")
COMMANDS = {
    "Importing NumPy, Polars and `scipy.special`": ["-c", "import numpy, polars, scipy.special"],
    "`analyze`, with its default test": ["-m", "localassoc", "analyze", DATA, "--weights", "count"],
    "`--help`": ["-m", "localassoc", "--help"],
}


def seconds(arguments):
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    rounds = [[seconds(arguments) for arguments in COMMANDS.values()] for _ in range(21)]
    medians = [statistics.median(times) for times in zip(*rounds, strict=True)]
    print("\n| Start-up, median of 21 | Seconds | Ratio |\n|---|--:|--:|")
    for name, median in zip(COMMANDS, medians, strict=True):
        print(f"| {name} | {median:.3f} | {median / medians[0]:.2f}x |")


if __name__ == "__main__":
    main()
