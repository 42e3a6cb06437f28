"""How every job starts and ends. Usage: python -m dosefind.pipeline MODULE [ARGUMENT ...] FILE

It calls the module's `main`. FILE lies in the run's own folder.
"""

import os
import signal
import sys
from importlib import import_module
from pathlib import Path

from dosefind.pipeline.code import EXPECTED, source_digest
from dosefind.pipeline.folders import MISTAKE
from dosefind.pipeline.interpreter import keep_freed_memory, spare_the_processor
from dosefind.terms.errors import FitError, InputError


def main(module: str, *arguments: str) -> None:
    spare_the_processor()
    keep_freed_memory()
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own waits for the core to return
    if EXPECTED in os.environ and os.environ[EXPECTED] != source_digest():
        sys.exit(f"error: {sys.prefix} has another version of dosefind; delete it and run again")
    file = Path(arguments[-1])
    try:
        import_module(module).main(*arguments[:-1], file)
    except InputError as error:
        file.with_name(MISTAKE).touch()
        sys.exit(f"error: {error}")
    except FitError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error}; mend this and run again")


if __name__ == "__main__":
    main(*sys.argv[1:])
