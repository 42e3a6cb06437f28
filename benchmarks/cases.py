"""The cell in which each design is timed."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from benchmarks.measure import ROOT
from dosefind.study.cells import Cell, expand
from dosefind.study.loading import Study, load_study


def _five_doses(late: bool) -> Study:
    """Outcomes are known at once, as the CRM's and BOIN's own simulators have them, or are `late`:
    six patients arrive in a window. Only the scenario `both` has responses."""
    dlt, response = [0.06, 0.11, 0.2, 0.3, 0.4], [0.2, 0.35, 0.45, 0.5, 0.5]
    trial = {"doses": [1, 2, 3, 4, 5], "limits": {"dlt": 0.2, "response": 0.25}}
    timing = {"windows": {"dlt": 6, "response": 6}} if late else {}
    return load_study(
        {
            "trial": trial | timing,
            "scenarios": {"middle": {"dlt": dlt}, "both": {"dlt": dlt, "response": response}},
            "designs": {"crm": {"method": "crm"}},
        }
    )


def _two_drugs() -> dict[str, Study]:
    """Outcomes are known at once."""
    truths = {
        "3x3": [[0.05, 0.1, 0.3], [0.15, 0.3, 0.45], [0.45, 0.55, 0.65]],
        "3x5": [
            [0.05, 0.1, 0.15, 0.3, 0.45],
            [0.1, 0.15, 0.3, 0.45, 0.55],
            [0.15, 0.3, 0.45, 0.5, 0.6],
        ],
    }
    return {
        shape: load_study(
            {
                "trial": {
                    "doses": {"a": [1, 2, 3], "b": list(range(1, len(dlt[0]) + 1))},
                    "limits": {"dlt": 0.3},
                },
                "scenarios": {"middle": {"dlt": dlt}},
                "designs": {"boin": {"method": "boin"}},
            }
        )
        for shape, dlt in truths.items()
    }


@cache
def paper_study(name: str) -> Study:
    if name in ("binary", "late"):
        return _five_doses(late=name == "late")
    if name in ("3x3", "3x5"):
        return _two_drugs()[name]
    return load_study(ROOT / "config" / "papers" / f"{name}.yaml")


@dataclass(frozen=True)
class Case:
    paper: str
    only: tuple[str, ...]  # one scenario and variant
    size: int
    design: str | dict[str, Any]  # one of the study's, or settings
    beside: str = ""  # another case, which its CPU time is set against

    def cell(self, size: int | None = None) -> Cell:
        study = paper_study(self.paper)
        design = study.settings.designs[self.design] if type(self.design) is str else self.design
        variants = {
            name: variant.model_copy(update={"designs": None})
            for name, variant in study.settings.variants.items()
        }
        study = replace(study, settings=study.settings.model_copy(update={"variants": variants}))
        (cell,) = expand(
            study.changed(
                designs={"timed": design},
                sample_sizes=[size or self.size],
            ),
            self.only,
        )
        return cell


HELMAN = "helman-2023", ("scenario=small-decreasing-s2-40-20",), 30
BINARY = "binary", ("scenario=middle",), 30
LATE = "late", ("scenario=middle",), 30
NINE_PAIRS = "3x3", ("scenario=middle",), 30
FIFTEEN_PAIRS = "3x5", ("scenario=middle",), 60
TWO_BINARY = "binary", ("scenario=both",), 30
TWO_LATE = "late", ("scenario=both",), 30
WAGES_TAIT = "wages-tait-2015", ("scenario=s1", "variant=independent"), 48
SIX_DOSES = "wages-tait-2015-six-doses", ("scenario=R1T1",), 64
ZHANG = "zhang-2020", ("scenario=s4", "variant=weibull-70"), 60
GUO_YUAN = "guo-yuan-2015", ("scenario=s4", "variant=dropout-30"), 51
THREE_EVENTS = "informative-dropout", ("scenario=s4", "variant=exponential"), 60

SIZES = range(1, 241)
OWN_TABLE = {
    "patients": list(SIZES),
    "escalate": [3 * n // 20 for n in SIZES],
    "de_escalate": [n // 4 + 1 for n in SIZES],
}

LATE_BOIN = "boin, with late DLTs"
WEIBULL = "illness-death, Weibull"
CASES = {
    WEIBULL: Case(*HELMAN, "weibull-mutd"),
    "illness-death, constant": Case(*HELMAN, "constant-mutd"),
    "tolerability": Case(*HELMAN, {"method": "tolerability"}, beside=WEIBULL),
    "crm": Case(*BINARY, {"method": "crm"}),
    "pocrm, 3 × 3": Case(*NINE_PAIRS, {"method": "pocrm"}, beside="crm"),
    "pocrm by likelihood, 3 × 3": Case(
        *NINE_PAIRS, {"method": "pocrm", "estimate": "likelihood"}, beside="crm"
    ),
    "tite-crm": Case(*HELMAN, "tite-crm"),
    "crm-mc": Case(*HELMAN, "crm-mc"),
    "tite-crm-mc": Case(*HELMAN, "tite-crm-mc"),
    "boin": Case(*BINARY, {"method": "boin", "cohort_size": 3}),
    "boin, with event times and reductions": Case(*HELMAN, {"method": "boin", "cohort_size": 3}),
    "boin, 3 × 5": Case(*FIFTEEN_PAIRS, {"method": "boin"}, beside="boin"),
    LATE_BOIN: Case(*LATE, {"method": "boin"}),
    "boin, with backfill": Case(
        *TWO_LATE, {"method": "boin", "backfill": {"cap": 12}}, beside=LATE_BOIN
    ),
    "keyboard": Case(*BINARY, {"method": "keyboard"}, beside="boin"),
    "mtpi": Case(*BINARY, {"method": "mtpi"}, beside="boin"),
    "i3-plus-3": Case(*BINARY, {"method": "i3-plus-3"}, beside="boin"),
    "decision-table": Case(
        *BINARY, {"method": "decision-table", "table": OWN_TABLE}, beside="boin"
    ),
    "tite-boin": Case(*LATE, {"method": "tite-boin"}, beside=LATE_BOIN),
    "rolling-six": Case(*LATE, {"method": "rolling-six"}),
    "boin12": Case(*TWO_BINARY, {"method": "boin12"}, beside="boin"),
    "tite-boin12": Case(*TWO_LATE, {"method": "tite-boin12"}),
    "blrm": Case(*BINARY, {"method": "blrm", "cohort_size": 3}),
    "blrm, 3 × 3": Case(*NINE_PAIRS, {"method": "blrm"}),
    "tite-blrm": Case(*LATE, {"method": "tite-blrm", "cohort_size": 3}),
    "three-plus-three": Case(*HELMAN, {"method": "three-plus-three"}),
    "optimal-benchmark": Case(*HELMAN, {"method": "optimal-benchmark"}),
    "wages-tait": Case(*WAGES_TAIT, "randomize-12"),
    "hoering": Case(*SIX_DOSES, "hoering"),
    "competing-risks": Case(*ZHANG, "da"),
    "competing-risks, sampler": Case(
        *ZHANG, {"method": "competing-risks", "computation": "sampler"}
    ),
    "frailty-dropout": Case(*GUO_YUAN, "proposed"),
    "frailty-three-events": Case(*THREE_EVENTS, "proposed"),
    "efftox": Case(*GUO_YUAN, {"method": "efftox"}),
    "tte": Case(*THREE_EVENTS, "tte"),
}
