from collections.abc import Sequence

class Record:
    doses: int
    capacity: int
    size: int
    def __init__(
        self,
        doses: int,
        capacity: int,
        windows: Sequence[float],
        outcomes: Sequence[int],
        dropouts: str,
        at_least: Sequence[int] | None = None,
    ) -> None: ...
