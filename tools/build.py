"""Compile the core as an editable install does, and print the path of the editable wheel.

The build's progress goes to standard error. Usage: build.py WHEEL_FOLDER
"""

import os
import sys
from pathlib import Path

from scikit_build_core.build import build_editable


def main(folder: Path) -> None:
    result = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # The environment's own CMake and Ninja, as under uv, or else the build would start afresh.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    print(folder / build_editable(str(folder)), file=result, flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
