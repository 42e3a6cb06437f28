"""Small studies and their reports, made without the pipeline."""

from functools import cache
from xml.etree import ElementTree

from dosefind.pipeline.in_process import simulate
from dosefind.report import sections
from dosefind.report.build import report_files
from dosefind.report.content import flattened
from dosefind.report.results import Results
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

AWKWARD = [
    "<script>alert(1)</script>",
    '"><img src=x.png> &amp; {{ 7 * 7 }}',
    "=SUM(A1:A9)",
    "#N/A",
    r"[$x_1^2$] \input{a} 5% ~ --",
    "*剂量 доза α≤1 جرعة",
]
USUAL = {
    "name": "usual",
    "trials": 40,
    "sample_sizes": [12, 18],
    "trial": {
        "doses": [10, 20, 40],
        "time_unit": "day",
        "windows": {"dlt": 56, "reduction": 56},
        "limits": {"dlt": 0.25, "reduction": 0.4},
        "accrual": {"mean_gap": 7},
    },
    "scenarios": {
        "middle": {"dlt": [0.1, 0.25, 0.45], "reduction": [0.1, 0.3, 0.5]},
        "toxic": {"dlt": [0.5, 0.6, 0.7], "reduction": [0.2, 0.2, 0.2]},
    },
    "designs": {
        "boin": {"method": "boin"},
        "crm": {"method": "tite-crm"},
        "ceiling": {"method": "optimal-benchmark"},
    },
}


def results_of(**changes):
    study = load_study(USUAL | changes)
    tables = simulate(study)
    return Results(study.name, study.settings, expand(study), tables, notes=study.notes)


@cache
def usual():
    results = results_of()
    return results, report_files(results)


@cache
def labelled():
    names = {"dose_unit": "mg/m²", "dose_labels": [-1, 1, "2a"]}
    results = results_of(trial=USUAL["trial"] | names, trials=5, sample_sizes=9)
    return results, report_files(results)


@cache
def awkward():
    """Every kind of name holds markup, formulas and other scripts."""
    results = results_of(
        name=AWKWARD[0],
        trials=3,
        sample_sizes=6,
        scenarios=dict.fromkeys(AWKWARD, USUAL["scenarios"]["middle"]),
        designs={name: {"method": "boin"} for name in AWKWARD},
        variants={AWKWARD[1]: {}, AWKWARD[2]: {"scenarios": AWKWARD[:1]}},
    )
    return results, report_files(results)


def sections_of(results):
    return {section.name: section for section in sections.sections_of(results)}


def named(results, kind):
    parts = flattened(part for section in sections_of(results).values() for part in section.parts)
    return {part.name: part for part in parts if isinstance(part, kind)}


def figure_texts(svg):
    """This also checks that the file is well-formed."""
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]
