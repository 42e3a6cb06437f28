"""What the Snakefile needs: its run, and the files and resources of its rules."""

import atexit
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Protocol

from dosefind.pipeline import cluster, code, conda, outputs, stamps
from dosefind.pipeline.contents import RECEIPT
from dosefind.pipeline.folders import JOBS
from dosefind.pipeline.jobs import Job, Machine
from dosefind.pipeline.plan import make_plan
from dosefind.pipeline.request import Request
from dosefind.pipeline.run import Run
from dosefind.terms.errors import InputError


class JobWildcards(Protocol):
    run: str
    job: str


class Wiring:
    """One study in one Snakemake workflow, which may be a parent that uses ours as a module.

    Only the main process plans and starts the run. One on a cluster node reads just its job's file,
    unless it has a parent, whose rules may name our tables.
    """

    prepared: ClassVar[Run | None] = None  # set by `dosefind run`, which has planned already
    _known: ClassVar[list["Wiring"]] = []

    @classmethod
    def of(cls, workflow: Any, config: Mapping[str, object]) -> "Wiring":
        """Snakemake reads a module anew for each `use rule`, but they must share one run."""
        with _ending_cleanly():
            if workflow.modifier.is_main_snakefile():
                request = Request.from_command_line(workflow)
            else:
                request = Request.from_module(workflow, config)
            # A module's `prefix:` moves the paths that its rules name.
            results = Path(workflow.modifier.modify_path(f"{request.results}/"))
            for known in list(cls._known):
                if known.workflow is not workflow:
                    known.close()
                elif (known.request, known.results) == (request, results):
                    return known
            return cls(workflow, request, results)

    def __init__(self, workflow: Any, request: Request, results: Path) -> None:
        self.workflow, self.request, self.results = workflow, request, results
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.job_pattern = str(request.results / JOBS / "{run}" / RECEIPT)
        self._folder, self._asked, self._refusals = Path.cwd(), False, cluster.Refusals()
        self.run = None if self.is_module else self.prepared
        if self.run is None and (workflow.is_main_process or self.is_module):
            self.run = self._plan()
        if not self.is_module:
            # Snakemake would hand these to cluster jobs, which must not read a study being edited.
            settings = workflow.config_settings
            settings.configfiles, settings.config_args = [], [f"out={request.results}"]
        if self._uses_conda and workflow.is_main_process:
            conda.prepare(Path(workflow.deployment_settings.conda_prefix or ".snakemake"))
        self._known.append(self)
        atexit.register(self.close)

    def _plan(self) -> Run:
        study, is_main = self.request.study(), self.workflow.is_main_process
        plan = make_plan(study, self.results if is_main else None, self.request.only)
        run = Run(plan, self.results, whole=not self.request.changes)
        if is_main:
            notes = (f"note: {note}" for note in study.notes)
            print(*notes, run.outlook(), sep="\n", file=sys.stderr)
        return run

    # The rules' files

    def named(self, files: Path | Iterable[Path]) -> str | list[str]:
        """Files of the results folder as a rule must name them, which is before any `prefix:`."""
        if isinstance(files, Path):
            return str(self.request.results / files.relative_to(self.results))
        return [str(self.named(file)) for file in files]

    @property
    def run_pattern(self) -> str:
        """Tells this study's jobs from those of another module with the same results folder."""
        return f"{self.run.prefix}-[0-9a-f]+" if self.run else "[0-9a-f-]+"

    def leftovers(self) -> str | list[str]:
        """What `--delete-all-output` would miss, since these files differ from run to run."""
        if not (self.run and any(word.startswith("--delete-a") for word in sys.argv)):
            return []
        declared = {*self.run.tables, *self.run.report, *self.run.stamps}
        return self.named(f for f in outputs.everything(self.run.folder) if f not in declared)

    def receipts(self, _wildcards: object = None) -> str | list[str]:
        """The simulation jobs. Snakemake asks as it builds the DAG, when its options are known."""
        if not (self.run and self.workflow.is_main_process):
            return []
        if not self._asked:
            self._force_spoilt_steps()
            if self._simulate_rules(self.workflow.dag.forcerules):
                self.run.ignore_stored_blocks()
                print("Forced: every trial will be simulated again.", file=sys.stderr)
            self.run.receipts(self._machine)
            if self._starts_without_hooks:
                self.start()
            self._asked = True
        return self.named(self.run.receipts(self._machine))

    def confirmation_receipts(self) -> str | list[str]:
        if not (self.run and self.workflow.is_main_process):
            return []
        return self.named(self.run.confirmation_receipts(self._machine))

    def _simulate_rules(self, rules: Iterable[Any]) -> list[Any]:
        """A parent may have renamed ours, and have a `simulate` of its own."""
        return [rule for rule in rules if rule.params.get("contents") == self.contents]

    def _step_rules(self) -> list[Any]:
        ours = {str(stamp) for stamp in self.run.stamps} if self.run else set()
        return [rule for rule in self.workflow.rules if rule.output.get("stamp") in ours]

    def _force_spoilt_steps(self) -> None:
        """Snakemake does not see a damaged table, nor a missing stamp if asked for one table."""
        dag = self.workflow.dag
        for rule in self._step_rules():
            stamp = Path(rule.output.stamp)
            unseen = self.is_module or dag.targetfiles or stamp.exists()
            if unseen and not stamps.is_intact(stamp):
                dag.forcerules.add(rule)

    # The rules' commands and resources

    @property
    def _uses_conda(self) -> bool:
        methods = self.workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)

    @property
    def _machine(self) -> Machine:
        return Machine(self.workflow.resource_settings.cores or 1, self.workflow.non_local_exec)

    @property
    def python(self) -> list[str]:
        """The command that calls a module's `main` as a job."""
        python = [sys.executable]
        if self._uses_conda:
            python = ["env", f"{code.EXPECTED}={code.source_digest()}", "python"]
        return [*python, "-P", "-m", "dosefind.pipeline"]

    def _job(self, wildcards: JobWildcards) -> Job:
        if self.run and self.workflow.is_main_process:
            return self.run.jobs[int(wildcards.job)]
        return Job()

    def job_file(self, wildcards: JobWildcards) -> str:
        return str(self.results / JOBS / wildcards.run / f"{wildcards.job}.json")

    def contents(self, wildcards: JobWildcards) -> str:
        return "\n    ".join(self._job(wildcards).lines())

    def priority(self, wildcards: JobWildcards) -> int:
        """The longest jobs go first. Snakemake would take them in no order."""
        return round(1000 * self._job(wildcards).seconds)

    def memory_mb(self, wildcards: JobWildcards, attempt: int) -> int:
        return self._job(wildcards).memory_mb << (attempt - 1)

    def minutes(self, wildcards: JobWildcards, attempt: int) -> int:
        return self._job(wildcards).minutes << (attempt - 1)

    # The run's start and end

    @property
    def _starts_without_hooks(self) -> bool:
        """Snakemake calls `onstart` and `onsuccess` neither in a module nor under --no-hooks."""
        executes = self.workflow.executor_plugin is not None and not self.workflow.dryrun
        return executes and (self.is_module or self.workflow.execution_settings.no_hooks)

    def start(self) -> None:
        if self.run is None:
            return
        with _ending_cleanly():
            if self.workflow.touch:
                self._check_touch()
                return
            if self.workflow.non_local_exec:
                self._prepare_cluster(self.run)
            self.run.start()

    def _check_touch(self) -> None:
        """A parent may touch its own files, as long as ours need nothing."""
        current = self.run and stamps.is_intact(self.run.stamp("summarize"))
        if not (current and self.is_module):
            problem = "cannot make a study's results current, since hashes decide that; run it"
            raise InputError("", "--touch", problem)

    def _prepare_cluster(self, run: Run) -> None:
        cluster.check_paths([Path.cwd(), self.results])
        qos = getattr(self.workflow.executor_settings, "qos", None)
        for rule in self._simulate_rules(self.workflow.rules):
            cluster.check_qos(set(rule.resources.keys()), qos)
        run.latency_wait = self.workflow.execution_settings.latency_wait
        _snakemake_log().filters.insert(0, self._refusals)  # before any that drops the record

    def finish(self) -> None:
        if not (self.run and self.run.started):
            return
        self.run.finish()
        # Each run's jobs have new names, which Snakemake would take for a reason to run again.
        for file in (file for rule in self._step_rules() for file in rule.output):
            self.workflow.persistence.cleanup_metadata(file)
        if self.is_module:
            for note in self.run.notes:
                print(note, file=sys.stderr)
        elif self.prepared is None:
            print(self.run.closing_text())

    def close(self) -> None:
        """When Snakemake has ended: do what `onsuccess` could not, and free the folder."""
        self._known.remove(self)
        atexit.unregister(self.close)
        _snakemake_log().removeFilter(self._refusals)
        if self.run is None or self.run is self.prepared:
            return
        with suppress(OSError), chdir(self._folder):
            if self.run.started and self._starts_without_hooks and self.run.ended_well():
                self.finish()
        self.run.unlock()


def _snakemake_log() -> logging.Logger:
    return logging.getLogger("snakemake.logging")


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
