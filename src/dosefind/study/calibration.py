"""The two stages of a calibration: the search, and its confirmation on fresh seeds."""

from collections.abc import Sequence
from dataclasses import replace

from dosefind.study.cells import Cell, digest
from dosefind.study.loading import Study
from dosefind.study.scenarios import scenario_members


def fresh_seed(seed: int) -> int:
    """The confirmation's seed. It gives other patients than the search had."""
    return int(digest(["confirmation", seed]), 16) % 10**12


def split_cells(study: Study, cells: Sequence[Cell]) -> tuple[list[Cell], list[Cell]]:
    """The cells of the search, and those from which its winners' confirmation will be taken."""
    held, rival = held_out(study), study.settings.calibration.no_more_overdose_than
    if rival is not None:
        fixed = {name: [name] for name, d in study.settings.designs.items() if not d.sweep}
        place = ("calibration", "no_more_overdose_than")
        study.members(place, "design without a sweep named", [rival], fixed)
    search = [cell for cell in cells if cell.scenario not in held]
    if not search:
        problem = "leaves no scenario for the search; hold out fewer, or widen --only"
        raise study.error(("calibration", "held_out"), problem)
    if not any(cell.swept for cell in search):
        return search, []
    later = [cell for cell in cells if cell.scenario in held] or search
    if lacking := {cell.swept for cell in search} - {cell.swept for cell in later} - {""}:
        problem = f"no variant runs {min(lacking)!r} on these; widen the variants' designs"
        raise study.error(("calibration", "held_out"), problem)
    for stage in (search, later):
        _check_rival(study, stage)
    seed = fresh_seed(study.settings.seed)
    return search, [replace(cell, spec=cell.spec._replace(seed=seed)) for cell in later]


def rivals_for_confirmation(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Groups of cells, of each of which the confirmation runs one at most."""
    groups: dict[tuple[str, str, str, int], list[Cell]] = {}
    for cell in cells:
        key = cell.candidate.design, cell.scenario, cell.variant, cell.sample_size
        groups.setdefault(key, []).append(cell)
    return list(groups.values())


def held_out(study: Study) -> set[str]:
    names, place = study.settings.calibration.held_out, ("calibration", "held_out")
    if names and not any(design.sweep for design in study.settings.designs.values()):
        problem = "only a sweep's confirmation uses these; remove held_out, or add a sweep"
        raise study.error(place, problem)
    return study.members(place, "scenario", names, scenario_members(study)) if names else set()


def _check_rival(study: Study, cells: Sequence[Cell]) -> None:
    """Overdose is comparable only between designs that meet the same truths."""
    if (rival := study.settings.calibration.no_more_overdose_than) is None:
        return
    truths = {cell.design: set[tuple[str, str]]() for cell in cells}
    for cell in cells:
        truths[cell.design].add((cell.scenario, cell.variant))
    for cell in cells:
        if cell.swept and truths[cell.design] != truths.get(rival):
            problem = (
                f"{rival!r} must run on the same scenarios and variants as {cell.swept!r}; "
                "widen --only, or the variants' designs"
            )
            raise study.error(("calibration", "no_more_overdose_than"), problem)
