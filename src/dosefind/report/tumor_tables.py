"""One trial's estimands as tables of text."""

from collections.abc import Mapping, Sequence
from typing import Any

from dosefind.tumor.analysis import TumorAnalysis
from dosefind.tumor.estimands import CATEGORIES

Rows = list[list[str]]

_MISSING = "missing"
_AFTER_DLT = {"lowest": "dose 1", "reference": "the reference", "one-down": "one level down"}


def tables(analysis: TumorAnalysis) -> list[tuple[str, Rows]]:
    """Each table's title and rows, of which the first is the header."""
    at, settings = f"{analysis.at:g}", analysis.settings
    titles = {
        "max_change": f"the best change by time {at}",
        "confirmed_max_change": f"the best change by time {at} that a later visit confirmed",
        "locf": f"the last change seen by time {at}",
        "imputation": f"the change at time {at} ({settings.imputations} imputations, "
        f"{_AFTER_DLT[settings.after_dlt]} after a DLT)",
    }
    found = [(f"{name}: {titles[name]}", _estimand(rows)) for name, rows in analysis.rows.items()]
    if check := analysis.cross_check:
        warning = "" if check["converged"] else ", which did not converge"
        title = f"Cross-check of the mean change by {check['method']}{warning}"
        found.append((title, _cross_check(analysis.rows["imputation"], check["doses"])))
    if analysis.carried_forward:
        rule = settings.selection
        threshold = (
            f"a response rate of {100 * rule.min_response_rate:g}%"
            if rule.summary == "response_rate"
            else f"a mean shrinkage of {rule.min_shrinkage:g}%"
        )
        rows = [
            [
                name,
                *(", ".join(map(analysis.data.label, doses)) or "none" for doses in rules.values()),
            ]
            for name, rules in analysis.carried_forward.items()
        ]
        highest = analysis.data.label(settings.highest_safe or 1)
        title = f"Carried forward: doses up to {highest} that reach {threshold}"
        found.append((title, [["estimand", "single dose", "several doses"], *rows]))
    return found


def overview(analysis: TumorAnalysis) -> Rows:
    """The mean change and the response rate under each estimand, with the header first."""
    rows = [["estimand", "dose", "patients", "change % (95% CI)", "response % (95% CI)"]]
    for name, doses in analysis.rows.items():
        for row in doses:
            change = _with_interval(row, "mean_change", 1, 1)
            response = _with_interval(row, "response_rate", 100, 0)
            rows.append([name, _dose(row), str(row["patients"]), change, response])
    return rows


def _estimand(rows: Sequence[Mapping[str, Any]]) -> Rows:
    counts = [key for key in ("patients", "imputed", "missing") if key in rows[0]]
    header = ["dose", *counts, "change % (95% CI)", "response % (95% CI)"]
    return [
        [*header, "CR/PR/SD/PD %"],
        *(
            [
                _dose(row),
                *(str(row[key]) for key in counts),
                _with_interval(row, "mean_change", 1, 1),
                _with_interval(row, "response_rate", 100, 0),
                "/".join(f"{100 * row[key]:.0f}" for key in CATEGORIES if row[key] is not None),
            ]
            for row in rows
        ),
    ]


def _cross_check(imputed: Sequence[Mapping[str, Any]], fitted: Sequence[Mapping[str, Any]]) -> Rows:
    rows = [["dose", "imputation", "mixed model"]]
    for pair in zip(imputed, fitted, strict=True):
        means = [row["mean_change"] for row in pair]
        rows.append([_dose(pair[0]), *(_MISSING if m is None else f"{m:z.1f}" for m in means)])
    return rows


def _dose(row: Mapping[str, Any]) -> str:
    return str(row.get("dose_label") or row["dose_level"] or "ref.")


def _with_interval(row: Mapping[str, Any], key: str, scale: float, digits: int) -> str:
    values = [row[key + end] for end in ("", "_lower", "_upper")]
    shown = [f"{scale * value:z.{digits}f}" for value in values if value is not None]
    return "{} ({}, {})".format(*shown) if len(shown) == 3 else next(iter(shown), _MISSING)
