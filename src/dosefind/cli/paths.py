"""`dosefind paths`: what a design would do after each outcome of the next cohorts."""

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from dosefind.cli.live_options import LiveOptions, with_live_options

if TYPE_CHECKING:
    from dosefind.conduct.paths import DosePaths, Node


class Show(StrEnum):
    TREE = "tree"
    TABLE = "table"
    BOTH = "both"


@with_live_options
def paths(
    live: LiveOptions,
    cohorts: Annotated[int, Option(metavar="K", help="How many cohorts to look ahead.")] = 2,
    show: Annotated[Show, Option(help="What to print.")] = Show.BOTH,
    thorough: Annotated[
        bool, Option("--thorough", help="Settle each of a sampler's close calls by a long fit.")
    ] = False,
) -> None:
    """Show what a design would do after each possible outcome of the next cohorts."""
    from dosefind import api
    from dosefind.cli.path_progress import PathProgress

    with PathProgress(cohorts) as progress:
        result = live.call(api.dose_paths, cohorts=cohorts, thorough=thorough, progress=progress)
    if live.plot:
        from dosefind.report.conduct_plots import paths_plot
        from dosefind.report.style import save

        save(paths_plot(result.to_dict()), live.plot)
    live.print(result, lambda: _print_text(result, show))


def _print_text(result: "DosePaths", show: Show) -> None:
    from dosefind.cli.output import console, print_alerts, print_table
    from dosefind.terms.reasons import REASONS

    out, nodes = console(), list(result.root.walk())
    print_alerts(result.root.alerts)
    marked = [node for node in nodes[1:] if node.alerts]
    if marked:
        print_alerts([f"A safeguard is broken on {len(marked)} of these branches: see the end."])
    if show != Show.TABLE:
        unicode = out.encoding.startswith("utf")
        forks = ("├─ ", "└─ ", "│  ") if unicode else ("|- ", "`- ", "|  ")
        out.print("\n".join([f"now: {_said(result.root)}", *_branches(result.root, forks), ""]))
    if show != Show.TREE:
        depth = max(len(node.path) for node in nodes)
        header = [*(f"cohort {k + 1}" for k in range(depth)), "then", "reason"]
        rows = [
            [*node.path, *[""] * (depth - len(node.path)), _marked(node), node.reason]
            for node in nodes
            if not node.children
        ]
        print_table([header, *rows], text_columns=len(header))
    out.print("; ".join(f"{letter}: {said}" for letter, said in result.letters.items()) + ".")
    if result.amounts:
        levels = sorted({node.next_dose for node in nodes if node.next_dose})
        for level in levels:
            name = result.dose_names[level - 1]
            out.print(f"{name[:1].upper()}{name[1:]}.")
    for reason in dict.fromkeys(node.reason for node in nodes):
        out.print(f"{reason}: {REASONS[reason]}.")
    for node in marked:
        out.print(f"ALERT after {' '.join(node.path)}: {' '.join(node.alerts)}")


def _branches(node: "Node", forks: tuple[str, str, str], indent: str = "") -> Iterator[str]:
    for child in node.children:
        last = child is node.children[-1]
        yield f"{indent}{forks[last]}{child.path[-1]}: {_said(child)}"
        yield from _branches(child, forks, indent + ("   " if last else forks[2]))


def _marked(node: "Node") -> str:
    return f"{node.decision} [ALERT]" if node.alerts else node.decision


def _said(node: "Node") -> str:
    return _marked(node) + ("" if node.reason == "model" else f" ({node.reason})")
