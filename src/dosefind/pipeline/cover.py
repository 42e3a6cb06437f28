"""Cover a cell's trials with the blocks that exist, and with new ones for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass

from dosefind.pipeline.blocks import Block
from dosefind.study.cells import Cell

BLOCK_SECONDS = 10  # the most work that a crash can lose
BLOCK_VALUES = 3_000_000  # keeps a job within its memory
_ROUND_SIZES: list[int] = [step * 10**power for power in range(6) for step in (1, 2, 5)]


@dataclass(frozen=True)
class Piece:
    """Trials `start` to `stop − 1`, taken from a block that may hold more."""

    block: Block
    start: int
    stop: int
    new: bool


def block_size(cell: Cell, chosen: int | None, keep: int) -> int:
    fitting = max(BLOCK_VALUES // cell.values_per_trial, 1)
    design = cell.spec.design
    logged = cell.sample_size * (20 + design.doses * len(design.outcomes))
    if keep * logged > BLOCK_VALUES // 2:
        fitting = max(BLOCK_VALUES // (cell.values_per_trial + logged), 1)
    if chosen:
        return min(chosen, fitting)
    most = max(min(fitting, BLOCK_SECONDS / cell.seconds), 1)
    return max(size for size in _ROUND_SIZES if size <= most)


def cover(key: str, found: Sequence[Block], trials: int, keep: int, size: int) -> list[Piece]:
    """Pieces for trials 0 to `trials − 1`, of which the first `keep` need their logs."""
    keep, pieces, position = min(keep, trials), list[Piece](), 0
    waiting, reached = sorted(found, key=lambda block: -block.start), list[Block]()

    def reach(block: Block) -> int:
        has_logs = position >= keep or block.kept >= min(keep, block.stop)
        return block.stop if has_logs else block.kept

    while position < trials:
        while waiting and waiting[-1].start <= position:
            reached.append(waiting.pop())
        reached = [block for block in reached if block.stop > position]
        best = max(reached, key=reach, default=None)
        if best and reach(best) > position:
            pieces.append(Piece(best, position, min(reach(best), trials), new=False))
        else:
            stop = min((position // size + 1) * size, waiting[-1].start if waiting else trials)
            stop = min(stop, keep if reached else trials)  # what is reached lacks only its logs
            block = Block(key, position, stop, min(keep, stop) if position < keep else 0)
            pieces.append(Piece(block, position, stop, new=True))
        position = pieces[-1].stop
    return pieces
