from collections.abc import Sequence
from typing import Any

from dosefind.core.specs import AccrualSpec
from dosefind.core.trial.protocol import Protocol

class Clock:
    def __init__(
        self,
        protocol: Protocol,
        truth: object,
        accrual: AccrualSpec,
        checkpoints: Sequence[int],
    ) -> None: ...
    def run(
        self, seed: int, first: int, count: int, patients: bool = False, log: bool = False
    ) -> dict[str, Any]: ...
