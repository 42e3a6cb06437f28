"""One run of the workflow: the files that its rules name, and its start and end."""

import os
import pickle
import secrets
import shutil
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from dosefind.files.writing import replacing
from dosefind.metrics import ALWAYS, WITH_STAGES, WITH_TUMORS
from dosefind.metrics.intervals import shared_cuts
from dosefind.pipeline import folders, locks, outlook, outputs, report_files, stamps
from dosefind.pipeline.forecast import Pace, run_seconds, timed_pace
from dosefind.pipeline.jobs import Job, Machine, pack
from dosefind.pipeline.plan import Plan
from dosefind.study.cells import digest

NOTE = "note: "  # begins a line of a step's log that the user must see


class Handover(NamedTuple):
    """What the steps after the simulation are told."""

    plan: Plan
    latency_wait: float | None  # on a cluster, how long its blocks may take to appear here


class Run:
    """Jobs write blocks but give Snakemake only a receipt, so a failed job loses no finished block.

    Receipts have names that no other run uses. Files with fixed names go with a stamp that is named
    by the plan's hash. So whether a result is current never depends on `.snakemake`.
    """

    def __init__(self, plan: Plan, results: Path, *, whole: bool = True) -> None:
        """`whole` is false when options narrow the study, whose other blocks then stay claimed."""
        self.plan, self.results, self.whole = plan, results, whole and not plan.only
        self.prefix = digest(plan.folder)[:8]
        self.name = f"{self.prefix}-{secrets.token_hex(4)}"
        self.jobs: list[Job] = []
        self.started = self.forced = False
        self.latency_wait: float | None = None
        self.notes: list[str] = []
        self._locks: ExitStack | None = None
        self._planned: list[Path] | None = None  # the receipts of the jobs known from the start
        self.awaits_choice = bool(plan.confirmable)
        if self.awaits_choice and stamps.is_intact(self.stamp("choose")):
            self._take_choice()

    @property
    def folder(self) -> Path:
        return self.results / self.plan.folder

    @property
    def work(self) -> Path:
        return self.results / folders.JOBS / self.name

    @property
    def plan_file(self) -> Path:
        return self.work / "plan.pickle"

    def stamp(self, step: str) -> Path:
        return stamps.path(self.folder, step, self.plan.digest)

    @property
    def stamps(self) -> list[Path]:
        choice = ["choose"] if self.plan.confirmable else []
        return [self.stamp(step) for step in (*choice, "summarize", "report")]

    @property
    def tables(self) -> list[Path]:
        """Those that are known before the run."""
        plan, names = self.plan, list(ALWAYS)
        if plan.study.settings.keep_trials:
            names += ["patients", "decisions"]
        if plan.published:
            names.append("reproduction")
        if any(cell.spec.efficacy for cell in plan.cells):
            names += WITH_TUMORS
        if any(cell.spec.design.rules.reserved for cell in plan.cells):
            names += WITH_STAGES
        if shared_cuts(plan.cells):
            names.append("intervals")
        if plan.confirmable:
            names.append("calibration")
        if plan.study.settings.calibration.target_pcs:
            names.append("sample_size")
        return outputs.table_files(self.folder, names)

    @property
    def report(self) -> list[Path]:
        """The figures differ from study to study, so only the report's stamp lists them."""
        return [self.folder / name for name in report_files.ALWAYS]

    def ignore_stored_blocks(self) -> None:
        self.plan, self.forced = self.plan.from_scratch(), True

    def receipt(self, number: int) -> Path:
        return self.work / f"{self.jobs[number].contents.file_name(number)}.done"

    def receipts(self, machine: Machine) -> list[Path]:
        if self._planned is None:
            self.jobs = pack(self.plan, machine.cores, cluster=machine.cluster)
            self._planned = [self.receipt(number) for number in range(len(self.jobs))]
        return self._planned

    def confirmation_receipts(self, machine: Machine) -> list[Path]:
        """Of the jobs that can be planned only when the best candidates have been chosen."""
        first = len(self.receipts(machine))
        if self.awaits_choice:
            searched = set(self.plan.missing)
            self._take_choice()
            self.jobs += pack(self.plan, machine.cores, cluster=machine.cluster, packed=searched)
            if self.started:
                self._hand_out(first)
        return [self.receipt(number) for number in range(first, len(self.jobs))]

    def _take_choice(self) -> None:
        winners = stamps.result(self.stamp("choose"))
        self.plan = self.plan.confirmed(map(tuple, winners), None if self.forced else self.results)
        self.awaits_choice = False

    def outlook(self, *, timed: bool = False) -> str:
        """What will be simulated and why, and its cost. `timed` tries some trials to find that."""
        plan, pace = self.plan, timed_pace(self.plan) if timed else Pace()
        jobs = len(self.jobs or pack(plan, os.cpu_count() or 1))
        first = outlook.to_simulate(self.folder, plan, run_seconds(plan, jobs, pace))
        return f"{first}\n{outlook.to_confirm(plan, pace)}" if self.awaits_choice else first

    def lock(self) -> None:
        """Keep out `prune` and other runs of this study. Other studies may run meanwhile."""
        if self._locks is None:
            with ExitStack() as held:
                held.enter_context(locks.lock(self.results, shared=True))
                held.enter_context(locks.lock(self.folder))
                self._locks = held.pop_all()

    def unlock(self) -> None:
        if self._locks:
            self._locks.close()
        self._locks = None

    def start(self) -> None:
        self.lock()
        for earlier in self.work.parent.glob(f"{self.prefix}-*"):
            shutil.rmtree(earlier, ignore_errors=True)
        self._hand_out(0)

    def _hand_out(self, first: int) -> None:
        """Claim the plan's blocks, and write the files that the jobs from this number on read."""
        folders.claim(self.folder, folders.claims(self.folder) | self.plan.block_names)
        for number, job in enumerate(self.jobs[first:], first):
            file = job.file(self.plan, self.results, forced=self.forced)
            file.write(self.work / f"{number}.json")
        with replacing(self.plan_file) as draft:
            draft.write_bytes(pickle.dumps(Handover(self.plan, self.latency_wait)))
        self.started = True

    def failed_logs(self) -> list[Path]:
        """Those of the jobs and steps that began, and have not left their receipt or stamp."""
        return [
            log
            for log in sorted(self.work.glob("*.log"))
            if not (log.with_suffix(".done").exists() or stamps.is_intact(self.stamp(log.stem)))
        ]

    def ended_well(self) -> bool:
        return stamps.is_intact(self.stamp("summarize")) and not self.failed_logs()

    def finish(self) -> None:
        for log in (self.work / "choose.log", self.work / "summarize.log"):
            lines = log.read_text(errors="replace").splitlines() if log.exists() else []
            self.notes += [line for line in lines if line.startswith(NOTE)]
        if self.whole:
            folders.claim(self.folder, self.plan.block_names)
        shutil.rmtree(self.work, ignore_errors=True)

    def closing_text(self) -> str:
        """The summary of the tables, and where the files are."""
        if not stamps.is_intact(self.stamp("summarize")):
            return "The tables of this study were not made."
        comparison, remarks = stamps.result(self.stamp("summarize"))
        lines = [comparison, ""]
        if self.plan.confirming:
            saved = self.folder / folders.CALIBRATED
            lines += [f"Paste that in place of the swept design. It is saved in {saved}", ""]
        lines += [*self.notes, *remarks, f"Tables: {self.folder / 'tables'}"]
        if (self.folder / "report.html").exists():
            lines.append(f"Report: {self.folder / 'report.html'}")
        return "\n".join(lines)
