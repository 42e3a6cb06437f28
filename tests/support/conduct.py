"""A small study for each method in the registry, and the examples in the docs."""

import re

from dosefind.study.loading import load_study
from dosefind.study.settings import BY_METHOD
from support.every_design import needed_settings
from support.trials import ROOT

TRUTHS = {
    "dlt": [0.1, 0.2, 0.35, 0.5],
    "reduction": [0.2, 0.3, 0.45, 0.55],
    "response": [0.25, 0.4, 0.55, 0.6],
    "progression": [0.45, 0.3, 0.2, 0.15],
}
TRIAL = {
    "doses": [0.2, 0.4, 0.6, 0.8],
    "windows": dict.fromkeys(TRUTHS, 3),
    "limits": {"dlt": 0.3, "reduction": 0.4, "response": 0.2, "progression": 0.5},
    "accrual": {"mean_gap": 0.7},
}
LIVE = [name for name, method in BY_METHOD.items() if not method.simulation_only]


def examples(page, language):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def small_study(method, size=12, dropout=None, **settings):
    """The method as the design `d`, and a scenario with the outcomes that it reads."""
    if method == "python":
        settings = {"source": examples("own-design.md", "python")[0]} | settings
    design = {"method": method} | needed_settings(method, size) | settings
    outcomes = BY_METHOD[method].model_validate(design).outcomes(())
    scenario = {name: TRUTHS[name] for name in outcomes} | ({"dropout": dropout} if dropout else {})
    return load_study(
        {"trial": TRIAL, "designs": {"d": design}, "scenarios": {"s": scenario}}
        | {"sample_sizes": size}
    )
