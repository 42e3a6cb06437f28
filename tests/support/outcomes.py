"""Decisions on binary outcomes written in one line, such as "1NNN 2NTN"."""

from support.trials import fit


def five_doses(dlt_limit, **limits):
    return {"doses": [1, 2, 3, 4, 5], "limits": {"dlt": dlt_limit} | limits}


def after(outcomes, trial, design, size=None, **options):
    """The decision after these cohorts. N: neither, T: DLT, E: response, B: both."""
    patients = [(int(cohort[0]), letter) for cohort in outcomes.split() for letter in cohort[1:]]
    times = {
        event: [0 if letter in letters else None for _, letter in patients]
        for event, letters in (("dlt", "TB"), ("response", "EB"))
    }
    return fit(trial, design, [dose for dose, _ in patients], 1e6, size, **options, **times)


def with_counts(patients, dlts):
    """Outcomes with these totals at each dose, the DLTs last."""
    pairs = enumerate(zip(patients, dlts, strict=True), 1)
    return " ".join(f"{dose}{'N' * (n - y)}{'T' * y}" for dose, (n, y) in pairs)


def after_counts(patients, dlts, trial, design, current=None, **options):
    """The decision after these totals at each level, with the patients of `current` last."""
    levels = sorted(range(1, len(patients) + 1), key=lambda level: level == current)
    rows = [(j, i >= patients[j - 1] - dlts[j - 1]) for j in levels for i in range(patients[j - 1])]
    times = [0 if had else None for _, had in rows]
    return fit(trial, design, [level for level, _ in rows], 1e6, dlt=times, **options)
