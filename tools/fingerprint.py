"""Build step: hash each compiled module with all that it is built from.

Cython's dependency files name the interfaces that a module reads. At run time it also calls the
modules behind them, so those count too, with their own dependencies. The hashes are installed
beside the binaries, so they describe the binaries even after the sources have changed.

Usage: fingerprint.py SOURCE_FOLDER GENERATED_FOLDER OUTPUT_FOLDER COMPILER_FLAGS
"""

import hashlib
import json
import re
import sys
from pathlib import Path

CORE = Path("dosefind", "core")
HEADERS = re.compile(r'extern from "(dosefind/[^"]+)"')  # which Cython leaves to the C compiler


def read_by_cython(source: Path, depfile: Path) -> set[Path]:
    """The project's files in a dependency file, whose paths start from the working folder."""
    listed = depfile.read_text("utf-8").replace("\\\n", "\n").splitlines()[1:]
    paths = [Path(line.strip().replace("\\ ", " ")).resolve() for line in listed if line.strip()]
    files = {path.relative_to(source) for path in paths if path.is_relative_to(source)}
    texts = [(source / file).read_text("utf-8") for file in files]
    return files | {Path(header) for text in texts for header in HEADERS.findall(text)}


def dependencies(source: Path, generated: Path) -> dict[str, list[str]]:
    """For each module, its own files and those of every module that it reaches."""
    modules = [path.relative_to(source) for path in sorted((source / CORE).rglob("*.pyx"))]
    direct = {
        module: read_by_cython(source, generated / module.relative_to(CORE).with_suffix(".c.dep"))
        for module in modules
    }
    found = {}
    for module in modules:
        files: set[Path] = set()
        waiting = [module]
        while waiting:
            if (file := waiting.pop()) not in files:
                files.add(file)
                waiting += direct.get(file.with_suffix(".pyx"), ())
        name = ".".join(module.relative_to(CORE).with_suffix("").parts)
        found[name] = sorted(file.as_posix() for file in files)
    return found


def fingerprints(source: Path, files: dict[str, list[str]], flags: str) -> dict[str, str]:
    contents = {name: [(source / file).read_bytes() for file in files[name]] for name in files}
    return {
        name: hashlib.sha256(flags.encode() + b"".join(parts)).hexdigest()[:16]
        for name, parts in contents.items()
    }


def main(source: Path, generated: Path, output: Path, flags: str) -> None:
    files = dependencies(source, generated)
    (output / "dependencies.json").write_text(json.dumps(files, indent=1))
    (output / "fingerprints.json").write_text(
        json.dumps(fingerprints(source, files, flags), indent=1)
    )


if __name__ == "__main__":
    main(*(Path(folder).resolve() for folder in sys.argv[1:4]), sys.argv[4])
