"""What a design decides on a real trial's patients, and the figures behind it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, TypedDict

from dosefind.conduct import comparison, grounds
from dosefind.conduct.alerts import alerts
from dosefind.conduct.comparison import ArmRow
from dosefind.conduct.counts import standings
from dosefind.conduct.deviations import deviations
from dosefind.conduct.enrolment import hidden_events
from dosefind.conduct.estimates import DoseRow, by_dose, finite
from dosefind.conduct.live import CLOSE, Choice, LiveDesign, is_sampled
from dosefind.conduct.misgivings import misgivings
from dosefind.conduct.records import Patients
from dosefind.conduct.stopping import stopping_rules
from dosefind.core.fit import Fit, Posterior
from dosefind.designs.rules import NAMES
from dosefind.terms.convergence import LARGEST_LIVE_R_HAT
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

REFITS = 200
EARLY_FINAL = "final_analysis"


class StoppingState(TypedDict):
    rule: str
    state: str
    met: bool


class Listed(TypedDict):
    patient: str
    dose_level: int
    cohort: int | None
    role: str
    dlt: str  # `dlt`, `no dlt`, `pending` or `unevaluable`
    analysed: bool  # whether the model uses the patient


@dataclass(frozen=True)
class Recommendation:
    """A decision. Doses are levels, counted from 1, and None where there is none."""

    design: str
    method: str
    action: str
    """`treat`, `wait`, `stop` or `finished`."""
    next_dose: int | None
    """The dose to give or, once the trial has finished, the one selected."""
    model_dose: int | None
    """The design's own choice, before the start-up and safety rules."""
    reason: str
    """A short code."""
    explanation: str
    """The reason in words."""
    overruled_by: list[str]
    """Every rule that the model's dose broke."""
    cohort_size: int | None
    """How many patients to treat at the next dose."""
    wait_time: float | None
    """When to ask again, if the design waits for a minimum follow-up."""
    close_call: bool
    """Whether the decision lies so near another that a sampler's error could change it."""
    patients: int
    sample_size: int
    limits: dict[str, float | None]
    """For each outcome that the design reads."""
    intervals: str
    """`credible`, or `exact` for the observed rates of a design with no posterior."""
    doses: list[DoseRow]
    """For each level, the patients, events, estimates and 95% intervals."""
    parameters: dict[str, float | None]
    """The model's own summary of its fit, if it has one."""
    diagnostics: dict[str, float | None] | None
    """A sampler's least `effective_draws` and greatest `r_hat`."""
    notes: list[str]
    _posterior: Posterior | None = field(repr=False, compare=False)
    alerts: list[str] = field(default_factory=list)
    """A sentence or two for each standard safeguard that the decision breaks."""
    next_dose_label: str | None = None
    dose_unit: str | None = None
    details: list[str] = field(default_factory=list)
    """The numbers behind the design's own choice, and behind each rule that overruled it."""
    stopping_rules: list[StoppingState] = field(default_factory=list)
    listing: list[Listed] = field(default_factory=list)
    """Each patient, in order of enrolment."""
    backfill_dose: int | None = None
    """The level at which a backfill place is open while escalation waits."""
    arms: list[ArmRow] = field(default_factory=list)
    """The arms of the randomised comparison, once it has begun."""
    _headings: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    _key: str = field(default="", repr=False, compare=False)
    drugs: dict[str, list[float]] | None = field(default=None, repr=False)
    """In a trial of two drugs, each one's amounts. A row of `doses` then has `amount_<drug>`."""
    converged: bool | None = None
    """Whether the sampler's R-hat is at most 1.01. None if no sampler was used."""

    @property
    def next_amounts(self) -> dict[str, float] | None:
        """In a trial of two drugs, how much of each the next dose has."""
        if not (self.drugs and self.next_dose):
            return None
        return {drug: self.row(self.next_dose)[f"amount_{drug}"] for drug in self.drugs}

    def row(self, level: int) -> DoseRow:
        """The row of `doses` for this level."""
        return next(row for row in self.doses if row["dose_level"] == level)

    def amounts(self, row: DoseRow) -> dict[str, str]:
        """A row's amount under the name `dose`, or each drug's under its name."""
        if self.drugs:
            return {drug: f"{row[f'amount_{drug}']:g}" for drug in self.drugs}
        return {"dose": f"{row['dose']:g}"}

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `dosefind recommend --json` prints it."""
        data = {f.name: getattr(self, f.name) for f in fields(self) if f.repr}
        two = {"drugs": self.drugs, "next_amounts": self.next_amounts}
        return data | two if self.drugs else data

    def to_frame(self) -> pd.DataFrame:
        """A row for each dose."""
        import pandas as pd

        frame = pd.DataFrame(self.doses)
        blank = [name for name in frame if frame[name].dtype == object and name != "dose_label"]
        return frame.astype(dict.fromkeys(blank, float))

    def draws(self) -> pd.DataFrame:
        """The posterior: each parameter, each probability as `<outcome>_<level>`, and `weight`.

        The weights sum to 1. They are equal for a sampler, and unequal for quadrature nodes.
        """
        import pandas as pd

        if (posterior := self._posterior) is None:
            raise ValueError(f"the method {self.method} has no posterior to draw from")
        frame = pd.DataFrame(
            posterior["parameters"]
            | {
                f"{outcome}_{row['dose_level']}": values
                for outcome, table in posterior["probabilities"].items()
                for row, values in zip(self.doses, table.T, strict=True)
            }
        )
        frame["weight"] = 1.0 if posterior["weights"] is None else posterior["weights"]
        return frame.assign(weight=frame["weight"] / frame["weight"].sum())

    def headline(self) -> str:
        """The decision in one sentence."""
        if self.backfill_dose:
            place = self._dose_name(self.backfill_dose)
            return f"Escalation waits. The next patient may have a backfill place at {place}."
        if self.next_dose is None:
            return {
                "wait": "Wait: treat nobody yet.",
                "stop": "Stop the trial, with no dose selected.",
                "finished": "Finished: no dose is selected.",
            }[self.action]
        dose = self._dose_name(self.next_dose)
        if self.reason == "comparison":
            return f"Randomise the next patient to {dose}."
        if self.action == "finished":
            return f"Finished: select {dose}."
        who = "patient" if self.cohort_size == 1 else f"{self.cohort_size} patients"
        return f"Treat the next {who} at {dose}."

    def enrolment(self) -> str:
        """Such as `6 of 24 patients`. The sample size need not cover the other roles."""
        roles = Counter(each["role"] for each in self.listing)
        if set(roles) <= {"escalation"}:
            return f"{self.patients} of {self.sample_size} patients"
        by_role = ", ".join(f"{count} in {role}" for role, count in roles.items())
        return f"{self.patients} patients ({by_role}) and a sample size of {self.sample_size}"

    def sampling(self) -> str | None:
        """How well the sampler did, in one sentence."""
        draws, r_hat = ((self.diagnostics or {}).get(k) for k in ("effective_draws", "r_hat"))
        if not (draws and r_hat):
            return None
        verdict = "converged" if self.converged else "did not converge"
        return (
            f"The sampler {verdict}: it made at least {draws:,.0f} effective draws, with an R-hat "
            f"of at most {r_hat:.3f}."
        )

    def _dose_name(self, level: int) -> str:
        row, unit = self.row(level), f" {self.dose_unit}" if self.dose_unit else ""
        given = {name: amount for name, amount in self.amounts(row).items() if amount != "0"}
        amount = " + ".join(f"{name} {amount}" for name, amount in given.items())
        amount = given["dose"] if unit and not self.drugs else amount
        return f"level {row['dose_label']} ({amount}{unit})"


def recommendation(design: LiveDesign, patients: Patients, final: bool = False) -> Recommendation:
    """Fit the design to these patients. `final` asks for the end-of-trial selection."""
    if final and not len(patients):
        raise InputError("--final", "", "there are no patients to select a dose from; remove it")
    fit = design.decide(patients, final=final)
    posterior = design.posterior()
    if fit.arms and fit.action == "finished" and comparison.lacks_tumors(design, patients):
        raise InputError("--tumors", "", "the final choice reads the scans; give the tumor file")
    if final and fit.enrolled < design.spec.sample_size and not fit.arms:
        fit = fit._replace(reason=EARLY_FINAL)
    close = close_call(design, patients, fit, final)
    limits = design.trial.limits.given()
    summary = posterior.get("summary", {}) if posterior else {}
    sampled = finite(fit.effective_draws) is not None
    r_hat = finite(posterior.get("r_hat", fit.r_hat) if posterior else fit.r_hat)
    grid = design.trial.grid
    return Recommendation(
        design=design.name,
        method=design.settings.method,
        action=fit.action,
        next_dose=fit.dose or None,
        model_dose=fit.model_dose or None,
        reason=fit.reason,
        explanation=grounds.explanation(design, fit),
        overruled_by=fit.overruled,
        cohort_size=fit.patients or None,
        wait_time=fit.delay,
        close_call=close is not None,
        patients=len(patients),
        sample_size=design.spec.sample_size,
        limits={outcome: limits.get(outcome) for outcome in design.outcomes},
        intervals="exact" if posterior is None else "credible",
        doses=by_dose(design, patients, fit, posterior),
        parameters={k: finite(v) for k, v in summary.items()},
        diagnostics={k: finite(getattr(fit, k)) for k in ("effective_draws", "r_hat")}
        if sampled
        else None,
        notes=[
            *design.notes,
            *patients.notes,
            *deviations(design, patients),
            *_on_dropouts(design, patients, fit),
            *comparison.off_the_arms(design, patients, fit),
            *misgivings(design, patients, fit),
            *_cautions(design, fit),
            *unconverged(r_hat),
            *filter(None, [close, posterior and design.settings.about_estimates(design.trial)]),
        ],
        _posterior=posterior,
        alerts=alerts(design, patients, fit, final=final),
        next_dose_label=design.trial.label(fit.dose) if fit.dose else None,
        dose_unit=design.trial.dose_unit,
        details=grounds.details(design, patients, fit) + grounds.tie(design, patients, fit, final),
        stopping_rules=[
            StoppingState(rule=each.rule, state=each.state, met=each.met)
            for each in stopping_rules(design, patients, fit)
        ],
        listing=_listing(patients, fit),
        backfill_dose=fit.backfill or None,
        arms=comparison.arm_rows(design, fit),
        _headings=design.settings.detail_headings,
        _key=design.settings.key_to_details(design.trial),
        drugs=dict(zip(grid.drugs, grid.amounts, strict=True)) if grid else None,
        converged=None if r_hat is None else r_hat <= LARGEST_LIVE_R_HAT,
    )


def unconverged(r_hat: float | None) -> list[str]:
    """A note, if a long fit's chains disagree."""
    if r_hat is None or not r_hat > LARGEST_LIVE_R_HAT:
        return []
    return [
        f"The sampler did not converge: its R-hat is {r_hat:.3f}, and should be at most "
        f"{LARGEST_LIVE_R_HAT}. The estimates are rough, and a decision that rests on them may be "
        "wrong. A less vague prior helps."
    ]


def close_call(design: LiveDesign, patients: Patients, fit: Fit, final: bool) -> str | None:
    """A note, if many short refits decide otherwise than the long fit did.

    A short fit's error is many times the long one's. So wherever the long fit's error could change
    the decision, about half of the short ones differ.
    """
    if not is_sampled(fit):
        return None
    votes = design.refits(patients, REFITS, final=final)
    total = votes.total()
    del votes[Choice.of_model(fit)]
    if votes.total() < CLOSE * total:
        return None
    rival, count = votes.most_common(1)[0]
    return (
        f"This is a close call: {count} of {total} shorter fits with other random numbers would "
        f"{rival.in_words(design.trial)} instead."
    )


def _listing(patients: Patients, fit: Fit) -> list[Listed]:
    return [
        Listed(
            patient=patients.names[i],
            dose_level=int(patients.dose[i]),
            cohort=int(fit.cohort[i]) or None,
            role=role,
            dlt=standing,
            analysed=bool(fit.analysed[i]),
        )
        for i, (role, standing) in enumerate(zip(patients.roles, standings(fit), strict=True))
    ]


def _on_dropouts(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    """Name each patient whom the model leaves out, or takes otherwise than as observed."""
    policy, notes = design.spec.rules.dropouts, []
    for i, name in enumerate(patients.names):
        who = f"Patient {name} (level {design.trial.label(patients.dose[i])})"
        if not fit.analysed[i] and fit.had_dlt[i]:
            notes.append(
                f"{who} had a DLT and then left. The model leaves the patient out, as the study "
                "asks with `dropouts: discard`; the DLT still counts in the table and in every "
                "safety rule."
            )
        elif not fit.analysed[i]:
            why = (
                "is not evaluable" if fit.unevaluable[i] else "left before every outcome was known"
            )
            notes.append(f"{who} {why}, and is left out of the model.")
        elif fit.unevaluable[i]:
            used = "counts a failure" if policy == "failure" else "uses only what was seen"
            notes.append(f"{who} is not evaluable for a DLT; the model {used}.")
    return notes + [
        f"Patient {patients.names[i]} is not evaluable for a DLT, so the model does not use the "
        f"later {NAMES[outcome]}."
        for i, outcome in hidden_events(patients, design.spec)
    ]


def _cautions(design: LiveDesign, fit: Fit) -> list[str]:
    notes, planned = [], design.spec.sample_size
    if fit.enrolled > planned:
        notes.append(
            f"There are {fit.enrolled} patients, more than the {planned} planned. All are "
            "analysed. To go on enrolling, raise --sample-size."
        )
    pending = int((fit.arms or fit).open.any(axis=1).sum())
    complete = design.spec.rules.final_analysis == "complete"
    if fit.action == "finished" and pending and complete:
        notes.append(
            f"The design selects after complete follow-up, but {pending} of the patients still "
            "have an outcome pending. The selection may change."
        )
    return notes
