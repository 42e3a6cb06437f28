"""What the Snakefile needs: its run, and the inputs and resources of its rules."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

from dosefind.pipeline import code, stamps
from dosefind.pipeline.folders import JOBS
from dosefind.pipeline.jobs import Job
from dosefind.pipeline.plan import make_plan
from dosefind.pipeline.run import Run
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

DEFAULT_STUDY = Path("config", "config.yaml")


class Wiring:
    """Only the main Snakemake process has a run. One on a cluster node reads just its job's file.

    The study is read by dosefind, and never through Snakemake's `config`, which would merge it with
    the default study.
    """

    prepared: ClassVar[Run | None] = None  # set by `dosefind run`, which has planned already

    def __init__(self, workflow: Any) -> None:
        self.workflow, self._asked = workflow, False
        settings = workflow.config_settings
        # As typed, since Snakemake would read a folder named 007 as 7.
        outs = [item for item in settings.config_args or () if item.startswith("out=")]
        results = Path(outs[-1].removeprefix("out=") if outs else "results")
        self.jobs_folder = results / JOBS
        self.run = self.prepared
        if self.run is None and workflow.is_main_process:
            with _ending_cleanly():
                self.run = self._plan(results, dict(settings.config or {}))
        # Snakemake would hand these to each cluster job, which must not read a study being edited.
        settings.configfiles, settings.config_args = [], outs[-1:]
        if self._uses_conda:
            os.environ.setdefault(code.SOURCE, code.requirement())

    def _plan(self, results: Path, options: dict[str, Any]) -> Run:
        if re.search("[{}]", str(results)):
            problem = "Snakemake reads braces as wildcards; use `dosefind run --out`"
            raise InputError(results, "out", problem)
        default = Path("" if DEFAULT_STUDY.is_file() else self.workflow.basedir, DEFAULT_STUDY)
        file, *others = self.workflow.overwrite_configfiles or [default]
        if others:
            raise InputError(others[0], "--configfile", "studies are not merged; give one file")
        only = options.pop("only", [])
        options.pop("out", None)
        study = load_study(file).changed(**options)
        plan = make_plan(study, results, map(str, only if isinstance(only, list) else [only]))
        run = Run(plan, results, whole=not options)
        print(*(f"note: {note}" for note in study.notes), run.outlook(), sep="\n", file=sys.stderr)
        return run

    @property
    def _uses_conda(self) -> bool:
        methods = self.workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)

    @property
    def python(self) -> list[str]:
        """The command that calls a module's `main` as a job."""
        python = [sys.executable]
        if self._uses_conda:
            python = ["env", f"{code.EXPECTED}={code.source_digest()}", "python"]
        return [*python, "-P", "-m", "dosefind.pipeline"]

    def receipts(self, _wildcards: object = None) -> list[Path]:
        """The simulation jobs. Snakemake asks as it builds the DAG, when its options are known."""
        if self.run is None:
            return []
        if not self._asked:
            self._asked = True
            self._force_spoilt_steps()
            if any(rule.name == "simulate" for rule in self.workflow.dag.forcerules):
                self.run.ignore_stored_blocks()
                print("Forced: every trial will be simulated again.", file=sys.stderr)
        return self.run.receipts(**self._machine)

    def confirmation_receipts(self) -> list[Path]:
        return self.run.confirmation_receipts(**self._machine) if self.run else []

    @property
    def _machine(self) -> dict[str, Any]:
        cores = self.workflow.resource_settings.cores or 1
        return {"cores": cores, "cluster": self.workflow.non_local_exec}

    def _force_spoilt_steps(self) -> None:
        """Snakemake does not see a damaged table, nor a missing stamp if asked for one table."""
        dag = self.workflow.dag
        for rule in self.workflow.rules:
            stamp = rule.output.get("stamp")
            unseen = stamp and (dag.targetfiles or Path(stamp).exists())
            if unseen and not stamps.is_intact(Path(stamp)):
                dag.forcerules.add(rule)

    def _job(self, wildcards: Any) -> Job:
        return self.run.jobs[int(wildcards.job)] if self.run else Job()

    def priority(self, wildcards: Any) -> int:
        """The longest jobs go first. Snakemake would take them in no order."""
        return round(1000 * self._job(wildcards).seconds)

    def memory_mb(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).memory_mb << (attempt - 1)

    def minutes(self, wildcards: Any, attempt: int) -> int:
        return self._job(wildcards).minutes << (attempt - 1)

    def start(self) -> None:
        if self.run is None:
            return
        with _ending_cleanly():
            for path in (Path.cwd(), self.run.results) if self.workflow.non_local_exec else ():
                if unsafe := re.search(r"""[$`'"\\%\n]""", str(path)):
                    problem = f"a cluster's shell would misread {unsafe[0]}; use another folder"
                    raise InputError(path, "", problem)
            self.run.start()

    def finish(self) -> None:
        if self.run:
            self.run.finish()
            if self.prepared is None:
                print(self.run.closing_text())


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
