"""What `simulate` returns."""

from functools import partial

import pandas as pd

from dosefind.report.charts import Chart
from dosefind.report.content import Number, count, flattened
from dosefind.report.notebook.brief import Brief
from dosefind.report.notebook.displayed import Displayed, Figures
from dosefind.report.results import Results
from dosefind.report.sections import sections_of
from dosefind.report.sections.calibration import finalists
from dosefind.report.sections.summary import summary

_SHORT_HEADINGS = {
    "Correct selection (%)": "correct %",
    "Overdose selection (%)": "overdose %",
    "Patients overdosed (%)": "overdosed pts %",
    "Mean sample size": "patients",
    "Stopped early (%)": "stopped early %",
}


class Simulation(Displayed, dict[str, pd.DataFrame]):
    """The tables of a study, as a dict of data frames by name.

    `plot()` draws correct selection against overdose, and `plot(name)` another of the report's
    figures.
    """

    def __init__(self, results: Results) -> None:
        super().__init__(results.tables)
        self._results = results

    @property
    def notes(self) -> list[str]:
        """The remarks on the study that `dosefind check` prints."""
        return list(self._results.notes)

    def _brief(self) -> Brief:
        results = finalists(self._results)
        table = summary(results)
        columns = [table.header.index(heading) for heading in _SHORT_HEADINGS]
        rows = [["design", "", *_SHORT_HEADINGS.values()]]
        for block in table.blocks:
            for row in block.rows:
                figures = (row[k] for k in columns)
                texts = [figure.text for figure in figures if isinstance(figure, Number)]
                rows.append([str(row[0]), block.title, *texts])
        scenarios = count(len({cell.scenario for cell in results.cells}), "scenario")
        trials = count(results.settings.trials, "trial")
        headline = f"Simulation of {results.name}: means over {scenarios}, with {trials} each."
        return Brief(headline, rows, [f"Tables: {', '.join(self)}."], self.notes)

    def _figures(self) -> Figures:
        from dosefind.report.drawing import figure_of

        sections = sections_of(finalists(self._results))
        parts = flattened(part for section in sections for part in section.parts)
        charts = [part for part in parts if isinstance(part, Chart)]
        charts.sort(key=lambda chart: chart.name != "comparison")
        return {chart.name: partial(figure_of, chart) for chart in charts}
