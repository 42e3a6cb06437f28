"""What `recommend` and `dose_paths` return."""

from collections.abc import Mapping
from typing import Any

from dosefind.conduct import paths, recommendation
from dosefind.designs.rules import NAMES
from dosefind.report.content import BLANK, capital, count
from dosefind.report.notebook.brief import Brief
from dosefind.report.notebook.displayed import Displayed, Figures


class Recommendation(Displayed, recommendation.Recommendation):
    """A decision, and the figures behind it. `plot()` draws the estimates by dose."""

    to_dict = recommendation.Recommendation.to_dict
    to_frame = recommendation.Recommendation.to_frame
    draws = recommendation.Recommendation.draws
    headline = recommendation.Recommendation.headline

    def _brief(self) -> Brief:
        unit = f" ({self.dose_unit})" if self.dose_unit else ""
        amounts = [name + unit for name in self.amounts(self.doses[0])]
        rows = [["level", *amounts, "treated", "evaluable"]]
        for outcome in self.limits:
            rows[0] += [NAMES[outcome], "pending", "% (95% interval)"]
        for dose in self.doses:
            row = [dose["dose_label"], *self.amounts(dose).values(), str(dose["patients"])]
            row.append(str(dose["evaluable"]))
            for outcome in self.limits:
                events, known, pending = (
                    dose[f"{outcome}_{k}"] for k in ("events", "known", "pending")
                )
                row += [f"{events}/{known}", str(pending), _estimate(dose, outcome, self.intervals)]
            rows.append(row)
        remarks = [
            f"Reason: {self.explanation}.",
            *(f"{detail[:1].upper()}{detail[1:]}." for detail in self.details),
            f"Design {self.design}, with {self.enrolment()}.",
        ]
        return Brief(self.headline(), rows, remarks, self.notes, self.alerts)

    def _figures(self) -> Figures:
        from dosefind.report.conduct_plots import estimates_plot

        return {"estimates": lambda: estimates_plot(self.headline(), self.to_dict())}


def _estimate(dose: Mapping[str, Any], outcome: str, intervals: str) -> str:
    """An exact interval is of the observed rate, so that is what stands beside it."""
    values = [dose[outcome + end] for end in ("", "_lower", "_upper")]
    if intervals == "exact" and (known := dose[f"{outcome}_known"]):
        values[0] = dose[f"{outcome}_events"] / known
    estimate, low, high = (BLANK if p is None else f"{100 * p:.0f}" for p in values)
    return estimate if low == BLANK else f"{estimate} ({low} to {high})"


class DosePaths(Displayed, paths.DosePaths):
    """A tree of decisions, from today's at `root`. `plot()` draws it."""

    to_dict = paths.DosePaths.to_dict
    to_frame = paths.DosePaths.to_frame

    def _brief(self) -> Brief:
        printed = self.to_dict()["paths"]
        rows = [["outcomes", "then", "reason", ""]]
        for node, row in zip(self.root.walk(), printed, strict=True):
            alert = "ALERT" if row["alerts"] else ""
            rows.append([row["path"] or "now", node.decision, node.reason, alert])
        alerts = list(self.root.alerts)
        if later := sum(bool(row["alerts"]) for row in printed[1:]):
            alerts.append(f"A standard safeguard is broken in {count(later, 'later decision')}.")
        key = capital("; ".join(f"{letter}: {said}" for letter, said in self.letters.items()))
        headline = f"Dose paths of {self.design}: {count(len(printed), 'decision')}."
        return Brief(headline, rows, [f"{key}."], self.notes, alerts)

    def _figures(self) -> Figures:
        from dosefind.report.conduct_plots import paths_plot

        return {"paths": lambda: paths_plot(self.to_dict())}
