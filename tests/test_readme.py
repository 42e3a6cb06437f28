"""The README's table is the default study's.

To write it into the page instead: REWRITE_TUTORIAL=1 pytest tests/test_readme.py
"""

import os

from support.trials import ROOT

import dosefind
from benchmarks.page import table, write_section

PAGE = ROOT / "README.md"
NAMES = {
    "tolerability": "`tolerability`",
    "illness-death": "`illness-death`",
    "tite-crm": "TITE-CRM",
    "boin": "BOIN",
}
FIGURES = {
    "pcs_pct": "Trials that select the right dose",
    "overdose_pct": "Trials that select too high a dose",
    "patients_overdosed_pct": "Patients given too high a dose",
}


def test_the_table_is_what_the_default_study_gives():
    study = ROOT / "config" / "config.yaml"
    tables = dosefind.simulate(study, only={"sample_size": 30, "design": list(NAMES)})
    cells = tables["pcs"].merge(tables["overdose"])
    means = cells.groupby("design")[list(FIGURES)].mean()
    rows = [[name, *(f"{mean:.0f}%" for mean in means.loc[key])] for key, name in NAMES.items()]
    text = (
        f"{table(['Design', *FIGURES.values()], rows)}\n\n"
        f"These are means over {cells['scenario'].nunique()} scenarios, with "
        f"{cells['trials'].min():,} simulated trials of each."
    )
    if os.environ.get("REWRITE_TUTORIAL"):
        write_section(PAGE, "result", text)
    assert text in PAGE.read_text("utf-8")
