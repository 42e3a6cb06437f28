"""Run every metric over every cell, and put the rows together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from dosefind.metrics.calibration import calibration
from dosefind.metrics.choices import Choices
from dosefind.metrics.conduct import Conduct, Diagnostics
from dosefind.metrics.efficacy import Efficacy
from dosefind.metrics.estimates import Estimates
from dosefind.metrics.intervals import Intervals, shared_cuts
from dosefind.metrics.logs import LOGS, Logs
from dosefind.metrics.paired import Verdicts
from dosefind.metrics.pooled import Pools, Scores
from dosefind.metrics.reproduction import reproduction
from dosefind.metrics.sample_size import sample_size
from dosefind.metrics.stages import Stages
from dosefind.metrics.sums import Metric, Rows, Trials
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell
from dosefind.study.settings import StudySettings

CHUNK_VALUES = 250_000
_LABEL_OF = {"dose": "dose_label", "dose_level": "dose_label", "model_dose": "model_dose_label"}


def make_tables(
    settings: StudySettings,
    cells: Sequence[Cell],
    trials_of: Callable[[Cell], Iterable[Trials]],
    published: Mapping[str, list[Any]],
) -> dict[str, pd.DataFrame]:
    """`trials_of` gives a cell's trials in order, in parts of any size."""
    parts: dict[str, list[Rows]] = defaultdict(list)
    wishes, sweeps, pools = settings.calibration, any(cell.swept for cell in cells), Pools()
    cuts = shared_cuts(cells)
    for _, same_truth in groupby(cells, lambda cell: (cell.scenario, cell.variant)):
        judged: list[tuple[Cell, Verdicts]] = []
        for cell in same_truth:
            verdicts, logs = Verdicts(cell), Logs(min(settings.keep_trials, settings.trials))
            judged.append((cell, verdicts))
            metrics: list[Metric] = [verdicts, Choices(cell), Estimates(cell)]
            metrics += [Conduct(), Diagnostics()]
            metrics += [Efficacy(cell)] if cell.spec.efficacy else []
            metrics += [Stages(cell)] if cell.spec.design.rules.reserved else []
            metrics += [Intervals(cell, cuts)] if cuts else []
            scores = [Scores(cell)] if sweeps or wishes.target_pcs else []
            metrics += scores
            size = 8 * max(CHUNK_VALUES // cell.values_per_trial // 8, 1)  # Verdicts packs bits
            for chunk in _in_chunks(trials_of(cell), size, logs):
                for metric in metrics:
                    metric.add(chunk)
            for scored in scores:
                pools.add(scored)
            for metric in (*metrics, logs):
                for name, rows in metric.tables().items():
                    parts[name].append(cell.names | rows)
        for position, (cell, verdicts) in enumerate(judged, 1):
            later = [v for other, v in judged[position:] if _is_paired(cell, other)]
            parts["paired_differences"].append(cell.names | verdicts.against(later))
    tables = {name: _frame(rows) for name, rows in parts.items()}
    if published:
        tables["reproduction"] = reproduction(published, tables)
    if sweeps:
        tables["calibration"] = calibration(pools, wishes)
    if wishes.target_pcs:
        tables["sample_size"] = sample_size(pools, wishes.target_pcs)
    return {name: _labelled(table, settings.trial) for name, table in tables.items()}


def _labelled(table: pd.DataFrame, trial: Trial) -> pd.DataFrame:
    """With the protocol's label after each column of levels, and for two drugs the dose's amount
    of each. Level 0 is no dose."""
    names = np.array(["none", *trial.labels], object)
    for column, label in _LABEL_OF.items():
        if column in table:
            levels = table[column].to_numpy(int)
            added = [pd.Series(names[levels], table.index, "str", label)]
            if (grid := trial.grid) and label == "dose_label":
                pairs = np.array([(np.nan, np.nan), *map(grid.pair, range(1, len(names)))])
                for drug, amounts in zip(grid.drugs, pairs[levels].T, strict=True):
                    added.append(pd.Series(amounts, table.index, name=f"amount_{drug}"))
            after = list(table).index(column) + 1
            table = pd.concat([table.iloc[:, :after], *added, table.iloc[:, after:]], axis=1)
    return table


def _is_paired(cell: Cell, other: Cell) -> bool:
    """Pairs of candidates would run to millions. `calibration` sets each against the best."""
    return cell.sample_size == other.sample_size and not (cell.swept and other.swept)


def _in_chunks(blocks: Iterable[Trials], size: int, logs: Logs) -> Iterator[Trials]:
    """Cut the trials at fixed numbers, so that no sum's rounding depends on the blocks' sizes."""
    waiting: list[Trials] = []
    count = 0
    for block in blocks:
        logs.add(block)
        columns = {name: values for name, values in block.items() if name not in LOGS.values()}
        start, end = 0, len(block["trial"])
        while start < end:
            stop = min(start + size - count, end)
            waiting.append({name: values[start:stop] for name, values in columns.items()})
            count, start = count + stop - start, stop
            if count == size:
                yield _joined(waiting)
                waiting, count = [], 0
    if waiting:
        yield _joined(waiting)


def _joined(parts: list[Trials]) -> Trials:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _frame(parts: list[Rows]) -> pd.DataFrame:
    """One table from each cell's rows. A column that a cell lacks is NaN there."""
    names: list[str] = []
    for layout in dict.fromkeys(tuple(part) for part in parts):
        for before, name in zip((None, *layout), layout, strict=False):
            if name not in names:
                names.insert(names.index(before) + 1 if before else 0, name)
    lengths = [next((len(v) for v in part.values() if np.ndim(v)), 1) for part in parts]
    columns = {}
    for name in names:
        values = [np.asarray(part.get(name, np.nan)) for part in parts]
        if any(value.ndim for value in values):
            filled = [np.broadcast_to(v, n) for v, n in zip(values, lengths, strict=True)]
            columns[name] = np.concatenate(filled)
        else:
            texts = values[0].dtype.kind == "U"  # shared, not copied to every row
            columns[name] = np.repeat(np.array(values).astype(object) if texts else values, lengths)
    frame = pd.DataFrame(columns)
    return frame.astype({name: "str" for name in names if columns[name].dtype.kind in "OU"})
