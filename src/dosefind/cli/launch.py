"""Start Snakemake on a planned run, and say how it ended."""

import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stderr
from io import StringIO
from pathlib import Path
from typing import Any

from snakemake.cli import args_to_api, parse_args
from snakemake.exceptions import CliException, print_exception
from snakemake.utils import available_cpu_count

from dosefind.cli.progress import Watcher
from dosefind.cli.shipped import shipped
from dosefind.pipeline.folders import MISTAKE
from dosefind.pipeline.run import Run
from dosefind.pipeline.wiring import Wiring
from dosefind.terms.errors import InputError

INTERRUPTED = 130
_LISTINGS = {"dag", "rulegraph", "filegraph", "d3dag", "summary", "detailed_summary", "lint"}
_LISTINGS |= {"list_rules", "list_target_rules"}
_REPLACED = {
    "configfile": "name the study itself, as in `dosefind run STUDY`",
    "config": "use --out, --trials or --only, or edit the study",
    "directory": "name the results folder with --out",
}


def launch(run: Run, options: list[str]) -> int:
    """Carry out the run, and return the exit status."""
    parser, args = _parse(options)
    lists = any(getattr(args, name) for name in _LISTINGS)
    print(run.outlook(), file=sys.stderr if lists else sys.stdout, flush=True)
    if lists or args.dryrun:
        with tempfile.TemporaryDirectory() as empty:
            folder = run.results if run.results.is_dir() else Path(empty)
            return 0 if _snakemake(run, folder, parser, args) else 1
    run.lock()
    try:
        with Watcher(run, quiet=not (args.verbose or args.printshellcmds)) as watcher:
            succeeded = _snakemake(run, run.results, parser, args)
        return _conclude(run) if succeeded else _explain_failure(run, watcher)
    finally:
        run.unlock()


def _conclude(run: Run) -> int:
    if not run.started:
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
    for name, remedy in _REPLACED.items():
        if getattr(args, name):
            raise InputError("", f"--{name}", f"is for plain snakemake; {remedy}")
    if args.executor in (None, "local"):
        args.cores = args.cores or args.jobs or available_cpu_count()
        args.max_jobs_per_timespan = None  # its timer would delay the end by a second
    return parser, args


def _explain_failure(run: Run, watcher: Watcher) -> int:
    if not run.started:
        return 1  # Snakemake has said why
    logs = [log for log in sorted(run.work.glob("*.log")) if not log.with_suffix(".done").exists()]
    texts = [text for log in logs if (text := log.read_text(errors="replace").strip())]
    texts = [text for text in texts if "error" in text.lower()]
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
    return INTERRUPTED if watcher.interrupted else 2 if (run.work / MISTAKE).exists() else 1
