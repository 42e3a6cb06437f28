"""What the standard safeguards cost and gain, for every method: python -m benchmarks.safeguards

It rewrites the table in docs/safety-rules.md.
"""

from pathlib import Path

import dosefind
from benchmarks.page import table, write_section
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
ORDINARY = {
    "pcs_pct": "Correct selection",
    "overdose_pct": "Overdose selection",
    "patients_overdosed_pct": "Patients overdosed",
}
SAFEGUARDS = {"none": "without", "standard": "with"}
INTRODUCTION = f"""\
Each method ran with its defaults, without the safeguards and with them, on {TRIALS:,} trials a
scenario. A trial has 30 patients, five doses, a DLT limit of 0.25, 8-week windows and a patient
every two weeks. The first six columns are means over three ordinary scenarios, in which the highest
safe dose is level 2, 3 or 4, and any response rises with dose. That dose counts as correct, and
those above it as overdoses. The last two columns are for a scenario in which even the lowest dose
has a DLT rate of 0.55. Every figure is a percentage, with a Monte Carlo error of at most
{50 / TRIALS**0.5:.1f} points. `python -m benchmarks.safeguards` makes the table."""


def row(method: str) -> list[str]:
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
            "designs": {key: {"method": method, "safeguards": key} for key in SAFEGUARDS},
        }
    )
    cells = tables["pcs"].merge(tables["overdose"])
    toxic = cells["scenario"] == "toxic"
    means = cells[~toxic].groupby("design")[list(ORDINARY)].mean()
    figures = means.assign(none=cells[toxic].set_index("design")["pcs_pct"])
    shown = [f"{column[key]:.0f}" for _, column in figures.items() for key in SAFEGUARDS]
    return [f"`{method}`", *shown]


def main() -> None:
    figures = [*ORDINARY.values(), "Selects none when all are toxic"]
    header = ["Method", *(f"{name}, {word}" for name in figures for word in SAFEGUARDS.values())]
    made = table(header, (row(method) for method in BY_METHOD if method not in NO_DEFAULTS))
    write_section(PAGE, "safeguards", f"{INTRODUCTION}\n\n{made}")
    print(made)


if __name__ == "__main__":
    main()
