from typing import Any

from numpy.typing import ArrayLike

from dosefind.core.trial.protocol import Protocol

def decide(
    protocol: Protocol,
    doses: ArrayLike,
    follow_ups: ArrayLike,
    times: ArrayLike,
    settled: ArrayLike,
    seed: int,
    trial: int,
    final: bool = False,
    resume: bool = False,
) -> dict[str, Any]: ...
