"""Write the figures of docs/reproduction.md from the papers' results. Run: make papers"""

import re
import sys
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).parents[1] / "docs" / "reproduction.md"
SLOT = re.compile(r"(<!-- (\w+) (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
MEASURES = {"": "Selection", "_good_pct": "Good dose"}
MEASURES |= {"_patients": "Patients", "_duration": "Duration"}


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def gaps(differences: pd.Series, title: str) -> dict[str, str]:
    """The mean and the largest absolute difference, as two columns."""
    size = differences.dropna().abs()
    figures = {f"{title}: mean gap": size.mean(), f"{title}: largest gap": size.max()}
    return {name: f"{value:.1f}" if len(size) else "" for name, value in figures.items()}


def summary(tables: Path) -> str:
    """The mean and the largest absolute difference, for each published table and design."""
    rows = pd.read_parquet(tables / "reproduction.parquet").dropna(subset="published")
    shown = {
        f"difference{suffix}": title
        for suffix, title in MEASURES.items()
        if f"difference{suffix}" in rows and rows[f"difference{suffix}"].notna().any()
    }
    groups = [*rows.groupby(["table", "design"]), (("all", ""), rows)]
    lines = []
    for (table, design), group in groups:
        lines.append({"Table": table, "Design": design, "Rows": len(group)})
        for column, title in shown.items():
            lines[-1] |= gaps(group[column], title)
    trials = pd.read_parquet(tables / "pcs.parquet")["trials"].iloc[0]
    worst = rows.loc[rows["difference"].abs().idxmax()]
    place = ", ".join(str(worst[key]) for key in ("scenario", "variant", "design"))
    place += f", n = {worst['sample_size']}" + (f", dose {worst['dose']}" if "dose" in rows else "")
    return (
        f"{markdown(pd.DataFrame(lines))}\n{trials:,} trials a cell. The largest difference is in "
        f"{place}: {worst['published']:.1f} published, {worst['ours']:.1f} here.\n"
    )


def starts(tables: Path) -> str:
    """Table 4.1's correct selection beside both ways of starting a trial."""
    keys = ["scenario", "design", "sample_size", "dose"]
    published = pd.read_parquet(tables / "reproduction.parquet")[[*keys, "published"]].dropna()
    both = pd.read_parquet(tables / "selection.parquet").merge(published, on=keys)
    both["difference"] = both["selected_pct"] - both["published"]
    correct = both[both["correct"]]
    table = correct.pivot_table("selected_pct", "scenario", "variant")
    table.insert(0, "published", correct.groupby("scenario")["published"].mean())
    table = table.round(1).astype(str)
    for variant, group in both.groupby("variant"):
        for name, gap in gaps(group["difference"], "All doses").items():
            table.loc[name, variant] = gap
    return markdown(table.fillna("").reset_index())


def screens(tables: Path) -> str:
    """Each screen for toxicity in Hoering's design, against the one published comparator."""
    rows = pd.read_parquet(tables / "reproduction.parquet").query("design == 'hoering'")
    cells = pd.read_parquet(tables / "pcs.parquet")
    cells = cells[cells["design"].str.startswith("hoering")]
    both = cells.merge(rows[["scenario", "published", "published_good_pct"]].dropna())
    lines = [
        {"Design": design}
        | gaps(group["pcs_pct"] - group["published"], "Best dose")
        | gaps(group["good_pct"] - group["published_good_pct"], "Good dose")
        for design, group in both.groupby("design")
    ]
    return markdown(pd.DataFrame(lines))


def designs(tables: Path) -> str:
    """Each design's mean correct selection and overdose over the scenarios."""
    cells = pd.read_parquet(tables / "pcs.parquet").merge(
        pd.read_parquet(tables / "overdose.parquet")
    )
    means = cells.groupby(["design", "sample_size"])[["pcs_pct", "overdose_pct"]].mean()
    table = means.set_axis(["Correct", "Overdose"], axis=1).round(1).unstack()
    table.columns = [f"{measure}, n = {size}" for measure, size in table.columns]
    shown = markdown(table.reset_index())
    return f"{shown}\n{cells['trials'].iloc[0]:,} trials a cell.\n"


def estimands(tables: Path) -> str:
    """Each estimand's mean change at dose 3, by scenario."""
    rows = pd.read_parquet(tables / "efficacy_estimands.parquet")
    rows = rows.query("dose == 3 and summary == 'mean_change'")
    table = rows.pivot_table("estimate", "scenario", "estimand", sort=False)
    return markdown(table.round(1).reset_index())


def advantage(tables: Path) -> str:
    """Each design's correct selection, by scenario."""
    cells = pd.read_parquet(tables / "pcs.parquet")
    cells = cells[cells["variant"].isin(["dropout-50", "exponential"])]
    table = cells.pivot_table("pcs_pct", "design", "scenario", sort=False)
    return markdown(table.round().astype(int).reset_index())


def main(results: Path) -> None:
    def filled(slot: re.Match) -> str:
        makers = (summary, starts, screens, designs, estimands, advantage)
        make = {maker.__name__: maker for maker in makers}[slot[2]]
        return f"{slot[1]}\n{make(results / slot[3] / 'tables')}\n{slot[4]}"

    PAGE.write_text(SLOT.sub(filled, PAGE.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
