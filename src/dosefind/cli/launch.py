"""Start Snakemake on a planned run, and say how it ended."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, suppress
from io import StringIO
from pathlib import Path
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import CliException, print_exception
from snakemake.settings.types import DeploymentMethod
from snakemake.utils import available_cpu_count

from dosefind.cli.progress import Watcher, job_of
from dosefind.cli.shipped import shipped
from dosefind.pipeline import conda, outputs
from dosefind.pipeline.folders import MISTAKE
from dosefind.pipeline.job_file import PROGRESS, TAKEN_OVER
from dosefind.pipeline.run import Run
from dosefind.pipeline.wiring import Wiring
from dosefind.report.content import count
from dosefind.terms.errors import InputError

INTERRUPTED = 130
_LISTINGS = {"dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "lint"}
_LISTINGS |= {"list_rules", "list_target_rules", "list_conda_envs", "print_compilation"}
_BY_HASH = "hashes decide what is current, and not Snakemake's records; use --dry-run to see"
_ELSEWHERE = "is for plain snakemake; "
_REFUSED = {
    "configfile": _ELSEWHERE + "name the study itself, as in `dosefind run STUDY`",
    "config": _ELSEWHERE + "use --out, --trials, --seed or --only, or edit the study",
    "directory": _ELSEWHERE + "name the results folder with --out",
    "report": _ELSEWHERE + "every run writes report.html in the study's results folder",
    "reporter": _ELSEWHERE + "every run writes report.html in the study's results folder",
    "archive": _ELSEWHERE + "archive the study's manifest.json, which reproduces its tables",
    "generate_unit_tests": _ELSEWHERE + "leave it out",
    "containerize": _ELSEWHERE + "leave it out",
    "immediate_submit": "would skip the tables and the report; leave it out",
    "touch": "cannot make results current, since hashes decide that; run the study",
    "unlock": "is never needed, since dosefind's locks end with their process; just run again",
    "delete_temp_output": "has nothing to delete; `dosefind prune` frees unused blocks",
    "list_untracked": "would list every block; `dosefind prune --dry-run` counts unused ones",
    "cleanup_metadata": f"does nothing, as {_BY_HASH}",
    "list_changes": f"lists nothing, as {_BY_HASH}",
    "list_input_changes": f"lists nothing, as {_BY_HASH}",
    "list_params_changes": f"lists nothing, as {_BY_HASH}",
}
_CHORES = {"conda_create_envs_only", "conda_cleanup_envs", "cleanup_shadow"}  # these run no job


def launch(run: Run, options: list[str]) -> int:
    """Carry out the run, and return the exit status."""
    parser, args = _parse(options)
    if args.delete_all_output:
        return _delete_output(run, dry_run=args.dryrun)
    lists = any(getattr(args, name) for name in _LISTINGS | _CHORES)
    print(run.outlook(), file=sys.stderr if lists else sys.stdout, flush=True)
    if lists or args.dryrun:
        with _mirror(run) as folder:
            return 0 if _snakemake(run, folder, parser, args) else 1
    run.lock()
    try:
        with Watcher(run, quiet=not (args.verbose or args.printshellcmds)) as watcher:
            succeeded = _snakemake(run, run.results, parser, args)
        return _conclude(run) if succeeded else _explain_failure(run, watcher)
    finally:
        run.unlock()


@contextmanager
def _mirror(run: Run) -> Iterator[Path]:
    """Links to the results, which may be read-only. Even a dry run of Snakemake wants to write."""
    with tempfile.TemporaryDirectory() as folder:
        for file in [*run.results.glob("blocks"), *outputs.everything(run.folder)]:
            link, status = folder / file.relative_to(run.results), file.stat()
            link.parent.mkdir(parents=True, exist_ok=True)
            link.symlink_to(file.absolute())
            os.utime(link, ns=(status.st_atime_ns, status.st_mtime_ns), follow_symlinks=False)
        yield Path(folder)


def _delete_output(run: Run, *, dry_run: bool) -> int:
    files = outputs.everything(run.folder)
    if files and not dry_run:
        run.lock()
        try:
            for file in files:
                file.unlink()
        finally:
            run.unlock()
        for folder in {file.parent for file in files}:
            with suppress(OSError):  # it holds other files
                folder.rmdir()
    verb = "Would delete" if dry_run else "Deleted"
    print(f"{verb} {count(len(files), 'file')} of {run.folder}.")
    print("The simulated blocks stay, as studies share them. `dosefind prune` frees unused ones.")
    return 0


def _conclude(run: Run) -> int:
    if not run.started and run.ended_well():
        print("Nothing to be done: the results are up to date.")
    print(f"\n{run.closing_text()}")
    return 0


def _snakemake(run: Run, folder: Path, parser: Any, args: Any) -> bool:
    """Snakemake works inside the results folder, so that no user's path becomes a pattern."""
    args.directory, args.config = folder.absolute(), ["out=."]
    results, run.results, Wiring.prepared = run.results, Path(), run
    try:
        with chdir(Path.cwd()):
            return bool(args_to_api(args, parser))
    except OSError:
        raise
    except Exception as error:
        print_exception(error)
        return False
    finally:
        run.results = results


def _parse(options: list[str]) -> tuple[Any, Any]:
    options = [
        part
        for word in options
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    fixed = ["--snakefile", str(shipped("Snakefile"))]
    fixed += ["--workflow-profile", str(shipped("profiles/default"))]
    for index, option in enumerate(options[1:], 1):
        named = options[index - 1] == "--profile" and option in ("slurm", "profiles/slurm")
        if named and not Path(option).exists():
            options[index] = str(shipped("profiles/slurm"))
    chatter = StringIO()  # about the profiles in use
    try:
        with redirect_stderr(chatter):
            parser, args = parse_args([*fixed, *options])
    except SystemExit as end:
        if not end.code:
            raise
        problem = chatter.getvalue().strip().rpartition("\n")[2].rpartition("error: ")[2]
        remedy = "see `dosefind run --help` and `snakemake --help`"
        raise InputError("", "options", f"{problem}; {remedy}") from None
    except CliException as error:
        raise InputError("", "options", str(error)) from None
    if args.cores is not None and args.cores < 1:
        raise InputError("", "--cores", "must be 1 or more, or all")
    for name, problem in _REFUSED.items():
        if getattr(args, name, None):
            raise InputError("", f"--{name.replace('_', '-')}", problem)
    args.no_hooks = False  # the only hooks are dosefind's own
    if args.use_conda or DeploymentMethod.CONDA in args.software_deployment_method:
        given = args.conda_prefix and Path(os.path.expandvars(args.conda_prefix)).expanduser()
        args.conda_prefix = (given or conda.default_prefix()).absolute()
    if args.executor in (None, "local"):
        args.cores = args.cores or args.jobs or available_cpu_count()
        args.max_jobs_per_timespan = None  # its timer would delay the end by a second
    return parser, args


def _explain_failure(run: Run, watcher: Watcher) -> int:
    if not run.started:
        return 1  # Snakemake has said why
    if not run.plan_file.exists() and not watcher.interrupted:
        print(TAKEN_OVER, file=sys.stderr)
        return 1
    texts = _complaints(run)
    if not (texts or watcher.interrupted):
        texts = watcher.failures
        if shutil.disk_usage(run.results).free < 2**20:
            texts = [f"error: the disk of {run.results} is full; free some space"]
    kept = "Its finished blocks are kept, and the next run goes on from them."
    print(
        *list(dict.fromkeys(texts))[:5],
        f"The run did not finish. {kept}",
        sep="\n",
        file=sys.stderr,
    )
    if watcher.interrupted:
        return INTERRUPTED
    return 2 if (run.work / MISTAKE).exists() else 1


def _complaints(run: Run) -> list[str]:
    """Each error in the logs of failed jobs, once, with the first job that met it."""
    first_log: dict[str, Path] = {}
    for log in run.failed_logs():
        lines = log.read_text(errors="replace").splitlines()
        text = "\n".join(line for line in lines if not line.startswith(PROGRESS)).strip()
        if "error" in text.lower():
            first_log.setdefault(text, log)
    return [text + job_of(run, log) for text, log in first_log.items()]
