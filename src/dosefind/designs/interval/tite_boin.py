"""Settings of the time-to-event BOIN design. The rule is in core/designs/tite_boin.pyx."""

from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.interval.base import Boundaries, Note, counts_at, dlts_in
from dosefind.designs.interval.boin import LIU_YUAN, BoinRule
from dosefind.settings.fields import KeyProblem, Probability
from dosefind.settings.trial import Trial

STRICT_PENDING, STRICT_FOLLOW_UP = 0.49, 0.25
TIE = 1e-9


class TiteBoin(BoinRule):
    """BOIN for late DLTs: it decides while some outcomes are pending."""

    core = "designs.tite_boin.TiteBoin"
    uses_pending = True
    suspends = True
    detail_headings: ClassVar[dict[str, str]] = BoinRule.detail_headings | {
        "stft": "STFT",
        "projected_rate": "DLT rate with pending",
    }
    references = (
        "Yuan Y, Lin R, Li D, Nie L, Warren KE (2018). Time-to-event Bayesian optimal interval "
        "design to accelerate phase I trials. Clinical Cancer Research 24, 4921–4930.",
        LIU_YUAN,
    )

    method: Literal["tite-boin"] = "tite-boin"
    estimator: Literal["imputation", "ess"] = "imputation"
    """Impute each pending outcome, or divide the DLTs by an effective sample size (`ess`)."""
    strict: bool = False
    """Suspend accrual unless 51% of the current dose's patients are evaluated, and suspend an
    escalation until every pending patient there has covered 25% of the window."""
    max_pending: Annotated[Probability, Field(lt=1)] | None = None
    """Suspend accrual while more than this share of the current dose's patients are pending.
    Default: 0.5, or 0.49 with `strict`."""
    onset: Annotated[list[Probability], Field(min_length=3, max_length=3)] | None = None
    """The prior shares of DLTs that occur in each third of the window. Default: equal shares."""
    table_patients: Annotated[int, Field(ge=1, le=100)] = 15
    """The most patients at a dose for which the table of pending outcomes is printed."""

    @property
    def most_pending(self) -> float:
        if self.max_pending is not None:
            return self.max_pending
        return STRICT_PENDING if self.strict else 0.5

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        total = sum(self.onset or [1])
        if abs(total - 1) > 0.011:
            raise KeyProblem("onset", f"adds up to {total:g}; give three shares that add up to 1")
        return super().parameters(trial, sample_size) | {
            "estimator": self.estimator,
            "max_pending": self.most_pending,
            "least_followed": STRICT_FOLLOW_UP if self.strict else 0,
            "onset": [share / total for share in self.onset] if self.onset else None,
        }

    def notes(self, trial: Trial, sample_size: int) -> list[Note]:
        step = 1 if self.cohort_sizes else self.own_trial(trial).cohort_size or 1
        most = max(min(sample_size, self.table_patients), step)
        rows = [row for n in range(step, most + 1, step) for row in self._rows(trial, n)]
        ((_, complete),) = super().notes(trial, sample_size)
        return [
            ("Decision table with no outcome pending", complete),
            (
                f"Decision table with pending outcomes, for up to {most} patients at a dose",
                [["Patients at the dose", "DLTs", "Pending", "Decision"], *rows],
            ),
        ]

    def _rows(self, trial: Trial, patients: int) -> Iterator[list[str]]:
        """Numbers of pending patients, and then of DLTs, share a row where they can."""
        eliminating = self.eliminating(trial, patients)[patients]
        moves, target = self.boundaries(trial, patients), self.target_rate(trial)
        for dlts in range(min(eliminating, patients + 1)):
            decisions = [
                self._decision(moves, target, patients, dlts, pending)
                for pending in range(patients - dlts + 1)
            ]
            for decision, run in groupby(range(len(decisions)), decisions.__getitem__):
                first, *rest = run
                pending = f"{first} to {rest[-1]}" if rest else str(first)
                yield [str(patients), str(dlts), pending, decision]
        if eliminating <= patients:
            yield [str(patients), f"≥ {eliminating}", "any", "Eliminate"]

    def _decision(self, moves: Boundaries, target: float, n: int, dlts: int, pending: int) -> str:
        imputes = self.estimator == "imputation"
        if not pending or (imputes and moves.move(n, dlts) == "de-escalate"):
            return moves.move(n, dlts).capitalize()
        if pending > self.most_pending * n + TIE:
            return "Suspend"
        # The estimate falls as the STFT grows; these are where it crosses the boundaries.
        if imputes:
            prior_dlts = dlts + target / 2
            odds = prior_dlts / (n - pending + 1 - prior_dlts)
            up, down = (pending - (n * rate - dlts) / odds for rate in moves[:2])
            down = -1 if dlts < target * n - TIE else down
        else:
            up, down = (dlts / rate - (n - pending) for rate in moves[:2])
        if up <= 0 or down >= pending:
            return "Escalate" if up <= 0 else "De-escalate"
        said = [f"escalate if STFT ≥ {up:.2f}"] if up < pending else []
        said += [f"de-escalate if STFT ≤ {down:.2f}"] if down >= 0 else []
        text = "; ".join([*said, "otherwise stay"]) if said else "stay"
        return text[0].upper() + text[1:]

    def explain_move(self, trial: Trial, fit: Fit) -> str:
        dlts, known = counts_at(fit, fit.current)
        pending, stft, rate = (
            float(fit.details[key][fit.current - 1])
            for key in ("pending_dlt", "stft", "projected_rate")
        )
        if not (pending or stft):
            return super().explain_move(trial, fit)
        n = known + int(pending)
        said = f"{dlts_in(dlts, n)}, with {pending:g} pending and an STFT of {stft:.2f},"
        moves, imputes = self.boundaries(trial, n), self.estimator == "imputation"
        if fit.details["eliminated"][fit.current - 1]:
            return said.removesuffix(",")
        if imputes and n and moves.move(n, dlts) == "de-escalate":
            return f"{said} is already {self.against_boundaries(trial, dlts / n)}: de-escalate"
        if pending > self.most_pending * n + TIE:
            return f"{said} has more than {self.most_pending:.0%} pending: suspend accrual"
        said += f" gives an estimate of {self.against_boundaries(trial, rate)}"
        if rate <= moves.escalate:
            wait = f", once all have covered {STRICT_FOLLOW_UP:.0%} of the window"
            return f"{said}: escalate{wait if fit.reason == 'suspended' else ''}"
        if rate < moves.de_escalate:
            return f"{said}: stay"
        if imputes and dlts < self.target_rate(trial) * n - TIE:
            return f"{said}, but the observed rate is below the target: stay"
        if fit.reason == "suspended":
            return f"{said}, and there is no lower dose: suspend accrual"
        return f"{said}: de-escalate"

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        estimate = (
            r"\hat{p} = \frac{y + (c - \mathrm{STFT}) q / (1 - q)}{n}, \quad "
            r"q = \frac{y + \phi / 2}{n - c + 1}"
            if self.estimator == "imputation"
            else r"\hat{p} = \frac{y}{n - c + \mathrm{STFT}}"
        )
        return [*super().equations(trial, sample_size), estimate]

    def describe_moves(self, trial: Trial) -> str:
        moves, imputes = self.boundaries(trial, 1), self.estimator == "imputation"
        said = [
            "The time-to-event Bayesian optimal interval (TITE-BOIN) design aims at a DLT "
            f"probability of {self.target_rate(trial):g}. Of the n patients at the current dose, y "
            "have had a DLT and c are pending. The standardised total follow-up time (STFT) is the "
            "sum of the shares of the DLT window that the pending patients have covered."
        ]
        if self.onset:
            shares = ", ".join(f"{share:.3g}" for share in self.onset)
            said.append(f"The three thirds of the window count for {shares} of it.")
        if imputes:
            said.append(
                f"If y/n is at least {moves.de_escalate:.3f}, the next cohort goes one level down "
                "however many are pending."
            )
        said.append(
            f"{'Otherwise accrual' if imputes else 'Accrual'} is suspended while more than "
            f"{self.most_pending:.0%} of the n are pending. The DLT rate is estimated "
            f"{'by imputing their outcomes' if imputes else 'from the effective sample size'}. The "
            f"next cohort goes one level up if the estimate is at most {moves.escalate:.3f}, one "
            f"level down if it is at least {moves.de_escalate:.3f}"
            f"{' and y/n is not below the target' if imputes else ''}, and otherwise stays."
            f"{self.describe_exception(trial)}"
        )
        if not imputes:
            said.append("A move down from the lowest dose suspends accrual while any are pending.")
        if self.strict:
            said.append(
                "An escalation is suspended until every pending patient at the current dose has "
                f"covered {STRICT_FOLLOW_UP:.0%} of the window."
            )
        if self.elimination:
            said.append("For elimination, pending patients count as free of DLT.")
        return " ".join(said)

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 2e-7 * sample_size
