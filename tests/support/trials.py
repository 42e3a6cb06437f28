"""Short ways to simulate a design and to fit it, straight through the engine."""

import json
from pathlib import Path

import numpy as np

from dosefind.core import engine
from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.events import EVENTS

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "tests" / "reference"


def reference(name):
    return json.loads((REFERENCE / name).read_text())


def study_of(trial, design, size=30, scenario=None, **top):
    scenarios = {"s": scenario} if scenario else {}
    data = {"trial": trial, "designs": {"d": design}, "scenarios": scenarios, "sample_sizes": size}
    return load_study(data | top)


def simulate(trial, scenario, design, size=30, trials=1000, seed=1, **options):
    """The clock's arrays for one cell."""
    (cell,) = expand(study_of(trial, design, size, scenario, seed=seed))
    return engine.build_clock(cell.spec).run(seed, 0, trials, **options)


def selection(result):
    """The percentage of trials that select each dose."""
    doses = result["patients"].shape[1]
    return 100 * np.bincount(result["selected"], minlength=doses + 1)[1:] / len(result["selected"])


def fit(trial, design, doses, follow_up, size=None, *, live=True, final=False, seed=1, **times):
    """Decide on these patients. `times` holds a list for each event, with None for not yet."""
    settings = study_of(trial, design).settings
    spec = settings.designs["d"].spec(settings.trial, size or len(doses) + 30)
    protocol, model = engine.build_protocol(spec, live=live, patients=len(doses))
    table = np.full((len(doses), len(EVENTS)), np.inf)
    for event, values in times.items():
        table[:, EVENTS.index(event)] = np.nan_to_num(np.array(values, float), nan=np.inf)
    result = decide(protocol, Enrolled.of(doses, follow_up, table), seed, 0, final)
    return result._asdict() | dict(zip(EVENTS, result.estimate, strict=True)) | {"model": model}
