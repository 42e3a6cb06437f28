"""From the doses of a design's path back to the whole trial's numbers, which users see."""

from dataclasses import replace
from typing import Any

from dosefind.conduct.live import LiveDesign
from dosefind.conduct.paths import DosePaths, Node, dose_lists
from dosefind.conduct.recommendation import Recommendation
from dosefind.settings.trial import Trial


def renumbered(result: Recommendation, design: LiveDesign) -> Recommendation:
    """The doses off the path have no rows."""
    if not design.whole:
        return result
    trial = design.trial
    return replace(
        result,
        next_dose=_level(trial, result.next_dose),
        model_dose=_level(trial, result.model_dose),
        backfill_dose=_level(trial, result.backfill_dose),
        doses=_rows(trial, result.doses),
        listing=_rows(trial, result.listing),
        arms=_rows(trial, result.arms),
    )


def renumbered_paths(tree: DosePaths, design: LiveDesign) -> DosePaths:
    if not design.whole:
        return tree
    names, amounts = dose_lists(design.whole)
    return replace(tree, root=_node(tree.root, design.trial), dose_names=names, amounts=amounts)


def _node(node: Node, trial: Trial) -> Node:
    return replace(
        node,
        next_dose=_level(trial, node.next_dose),
        model_dose=_level(trial, node.model_dose),
        admissible=[trial.whole_level(level) for level in node.admissible],
        children=[_node(child, trial) for child in node.children],
    )


def _level(trial: Trial, level: int | None) -> int | None:
    return level and trial.whole_level(level)


def _rows(trial: Trial, rows: list[Any]) -> list[Any]:
    return [row | {"dose_level": trial.whole_level(row["dose_level"])} for row in rows]
