"""What the standard safeguards cost and gain, for every method: python -m benchmarks.safeguards

It rewrites the table in docs/safety-rules.md.
"""

import re
from pathlib import Path

import dosefind
from dosefind.study.settings import BY_METHOD

PAGE = Path(__file__).parents[1] / "docs" / "safety-rules.md"
TRIALS = 500
DLT = {
    "low": [0.10, 0.23, 0.40, 0.52, 0.62],
    "middle": [0.04, 0.10, 0.23, 0.40, 0.52],
    "high": [0.02, 0.05, 0.11, 0.23, 0.40],
    "toxic": [0.55, 0.60, 0.65, 0.70, 0.75],
}
OTHERS = {
    "reduction": [0.08, 0.14, 0.20, 0.26, 0.30],
    "response": [0.25, 0.35, 0.45, 0.55, 0.60],
    "progression": [0.35, 0.28, 0.20, 0.14, 0.10],
}
LIMITS = {"dlt": 0.25, "reduction": 0.4, "response": 0.2, "progression": 0.4}
NO_DEFAULTS = {"python", "decision-table", "optimal-benchmark"}
INTRODUCTION = f"""\
Each method ran with its defaults, on {TRIALS} trials of 30 patients a scenario, with five doses, a limit
of 0.25, 8-week windows and a patient every two weeks. The first three columns are means over three
ordinary scenarios, in which the highest safe dose is level 2, 3 or 4 and any response rises with dose.
In the last, the lowest dose has a DLT rate of 0.55. Each figure is a percentage, without the safeguards
and then with them. Its Monte Carlo error is at most 1.3 points, or 2.2 in the last column.
`python -m benchmarks.safeguards` makes the table.

| Method | Selects the highest safe dose | Selects a dose above it | Patients treated above it | Selects no dose when all are too toxic |
|---|---|---|---|---|"""  # noqa: E501


def row(method: str) -> str:
    outcomes = BY_METHOD[method]().outcomes(())
    tables = dosefind.simulate(
        {
            "trials": TRIALS,
            "keep_trials": 0,
            "correct": {"rule": "highest-safe"},
            "trial": {
                "doses": [0.2, 0.4, 0.6, 0.8, 1.0],
                "windows": dict.fromkeys(outcomes, 8),
                "limits": {outcome: LIMITS[outcome] for outcome in outcomes},
                "accrual": {"mean_gap": 2},
            },
            "scenarios": {
                name: {"dlt": dlt} | {key: OTHERS[key] for key in outcomes if key != "dlt"}
                for name, dlt in DLT.items()
            },
            "designs": {key: {"method": method, "safeguards": key} for key in ("none", "standard")},
        }
    )
    cells = tables["pcs"].merge(tables["overdose"])
    toxic = cells["scenario"] == "toxic"
    means = cells[~toxic].groupby("design")[["pcs_pct", "overdose_pct", "patients_overdosed_pct"]]
    figures = means.mean().assign(none=cells[toxic].set_index("design")["pcs_pct"])
    pairs = [f"{column['none']:.0f} → {column['standard']:.0f}" for _, column in figures.items()]
    return f"| `{method}` | {' | '.join(pairs)} |"


def main() -> None:
    table = "\n".join([INTRODUCTION, *(row(m) for m in BY_METHOD if m not in NO_DEFAULTS)])
    between = re.compile(r"(?<=<!-- safeguards -->\n).*?(?=<!-- end -->)", re.DOTALL)
    PAGE.write_text(between.sub(lambda _: table + "\n", PAGE.read_text("utf-8")), "utf-8")
    print(table)


if __name__ == "__main__":
    main()
