from typing import Any

from dosefind.core.specs import DesignSpec
from dosefind.core.trial.comparison import Comparison
from dosefind.core.trial.protocol import Protocol

class Clock:
    def __init__(
        self, protocol: Protocol, comparison: Comparison | None, truth: object, design: DesignSpec
    ) -> None: ...
    def run(
        self, seed: int, first: int, count: int, patients: bool = False, log: bool = False
    ) -> dict[str, Any]: ...
