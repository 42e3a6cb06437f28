"""Small patient files, written from a few lines and read back."""

from pathlib import Path
from tempfile import TemporaryDirectory

from dosefind.conduct.patients import read_patients
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

CASES = Path(__file__).parents[1] / "cases"
TRIAL = {
    "trial": Trial(doses=[10, 20, 40, 65, 100, 150]),
    "windows": {"dlt": 4, "response": 12},
    "outcomes": ["dlt"],
}
IN_DAYS = {
    "trial": Trial(doses=[50, 100, 200, 400, 600], time_unit="day"),
    "windows": {"dlt": 28},
    "outcomes": ["dlt"],
    "as_of": "2026-06-01",
}


def read_lines(*lines, **settings):
    with TemporaryDirectory() as folder:
        path = Path(folder, "patients.csv")
        path.write_text("\n".join(lines), "utf-8")
        return read_patients(path, **settings)


def read(columns, *rows, **changes):
    """The rows follow `patient` and `dose_level`, unless the columns begin with `patient`."""
    if not columns.startswith("patient"):
        columns = f"patient,dose_level,{columns}"
        rows = [f"P{number},1,{row}" for number, row in enumerate(rows, 1)]
    return read_lines(columns, *rows, **TRIAL | changes)


def read_case(name, **changes):
    return read_patients(CASES / f"{name}.csv", **IN_DAYS | changes)


def times(patients, event):
    return patients.times[:, EVENTS.index(event)].tolist()
