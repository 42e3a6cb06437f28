"""Build step: translate to C each module of the core whose sources have changed.

Cython takes a second to start and a third of a second for a module, so a few processes share the
modules. A C file that comes out the same is left alone, and so is not compiled again.

Usage: translate.py SOURCE_FOLDER GENERATED_FOLDER DIRECTIVES
"""

import gc
import hashlib
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from Cython import __version__ as cython_version
from Cython.Build.Dependencies import create_dependency_tree
from Cython.Build.SharedModule import generate_shared_module
from Cython.Compiler import Main
from Cython.Compiler.CmdLine import parse_command_line
from Cython.Utils import write_depfile
from fingerprint import CORE, read_by_cython

SHARED = "cython_utilities"  # holds the helper functions that Cython would copy into every module
MOST_PROCESSES = 8


@dataclass(frozen=True)
class Translation:
    module: Path  # below the core, such as designs/crm.pyx
    source: Path
    generated: Path
    directives: str

    @property
    def is_shared(self) -> bool:
        return self.module.stem == SHARED

    def output(self, suffix: str) -> Path:
        return self.generated / self.module.with_suffix(suffix)

    def key(self) -> str:
        """A hash of all that Cython read, as the module's dependency file lists it."""
        files = [] if self.is_shared else read_by_cython(self.source, self.output(".c.dep"))
        read = [Path(__file__), *(self.source / file for file in sorted(files))]
        contents = b"".join(file.read_bytes() for file in read)
        return hashlib.sha256(f"{cython_version} {self.directives}".encode() + contents).hexdigest()

    def is_current(self) -> bool:
        try:
            return self.output(".c").exists() and self.output(".key").read_text() == self.key()
        except FileNotFoundError:
            return False

    def run(self) -> bool:
        """Whether it succeeded. Cython prints its own errors."""
        output = self.output(".c")
        output.parent.mkdir(parents=True, exist_ok=True)
        self.output(".key").unlink(missing_ok=True)
        before = (output.read_bytes(), output.stat()) if output.exists() else None
        if not self._call_cython(output):
            return False
        if before and before[0] == output.read_bytes():
            os.utime(output, ns=(before[1].st_atime_ns, before[1].st_mtime_ns))
        self.output(".key").write_text(self.key())
        return True

    def _call_cython(self, output: Path) -> bool:
        arguments = ["-X", self.directives]
        if self.is_shared:
            options, _ = parse_command_line([*arguments, "--generate-shared", str(output)])
            error, _ = generate_shared_module(options)
            return error is None
        arguments += ["--shared", f"dosefind.core.{SHARED}", "-I", str(self.source)]
        file = str(self.source / CORE / self.module)
        options, _ = parse_command_line([*arguments, "-o", str(output), file])
        context = Main.Context.from_options(options)
        if Main.compile_single(file, options, None, context=context).num_errors:
            return False
        # Cython's search for dependencies misses `from package cimport module`, so it is also
        # given each interface that the compiler really opened.
        names = [scope.qualified_name for _, scope in context.pxds.values()]
        opened = filter(None, [file, *map(context.find_pxd_file, names)])
        search = create_dependency_tree(context).all_dependencies
        write_depfile(str(output), file, sorted({found for f in opened for found in search(f)}))
        return True


def main(source: Path, generated: Path, directives: str) -> None:
    modules = [file.relative_to(source / CORE) for file in sorted((source / CORE).rglob("*.pyx"))]
    translations = [
        Translation(module, source, generated, directives) for module in (*modules, Path(SHARED))
    ]
    stale = [translation for translation in translations if not translation.is_current()]
    processes = max(min(os.cpu_count() or 1, MOST_PROCESSES, len(stale) // 4), 1)
    failed = False
    # Cython makes many objects and little garbage.
    with ProcessPoolExecutor(processes, initializer=gc.set_threshold, initargs=(500_000,)) as pool:
        for number, succeeded in enumerate(pool.map(Translation.run, stale)):
            print(f"[{number + 1}/{len(stale)}] Translated {stale[number].module}", flush=True)
            failed |= not succeeded
    sys.exit(failed)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), sys.argv[3])
