"""The compiled core: the trial clock, the dose rules, their models and the maths beneath them.

Vectorised modules are built once for each instruction set. The best one that this processor
runs is put on each package's path, so `dosefind.core.models.crm_curve` is one name for all of
them. They give the same bits; set DOSEFIND_ISA to `portable`, `avx2` or `avx512` to choose one.
"""

import json
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

_BUILT = next(Path(folder) for folder in __path__ if Path(folder, "common").is_dir())
__path__ = [*__path__, str(_BUILT / "common")]

from dosefind.core.processor import instruction_sets  # noqa: E402

INSTRUCTION_SETS = [name for name in instruction_sets() if (_BUILT / name).is_dir()]
INSTRUCTION_SET = os.environ.get("DOSEFIND_ISA") or INSTRUCTION_SETS[-1]
if INSTRUCTION_SET not in INSTRUCTION_SETS:
    raise ImportError(
        f"DOSEFIND_ISA={INSTRUCTION_SET} cannot run here; unset it or use one of "
        + ", ".join(INSTRUCTION_SETS)
    )


def with_binaries(package: str, path: Iterable[str]) -> list[str]:
    """The search path of a package of the core, with the folders of its compiled modules."""
    below = package.removeprefix(f"{__name__}.").split(".")
    return [*path, *(str(_BUILT.joinpath(built, *below)) for built in ("common", INSTRUCTION_SET))]


@cache
def fingerprints() -> dict[str, str]:
    """For each compiled module, such as `designs.crm`, a hash of all that it was built from."""
    return dict(json.loads((_BUILT / "common" / "fingerprints.json").read_text()))
