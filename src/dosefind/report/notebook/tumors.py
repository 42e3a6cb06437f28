"""What `estimands` returns."""

from dosefind.report import tumor_tables
from dosefind.report.content import count
from dosefind.report.notebook.brief import Brief
from dosefind.report.notebook.displayed import Displayed, Figures
from dosefind.tumor import analysis


class TumorAnalysis(Displayed, analysis.TumorAnalysis):
    """A trial's estimands. `plot()` draws the spider plot, and `plot("waterfall")` the other."""

    to_dict = analysis.TumorAnalysis.to_dict
    to_frame = analysis.TumorAnalysis.to_frame

    def _brief(self) -> Brief:
        patients = count(len(self.data.patients), "patient")
        headline = f"Efficacy estimands of {patients} at time {self.at:g}, by starting dose."
        return Brief(headline, tumor_tables.overview(self), notes=self.notes)

    def _figures(self) -> Figures:
        from dosefind.report.tumor_plots import spider_plot, waterfall_plot

        return {"spider": lambda: spider_plot(self), "waterfall": lambda: waterfall_plot(self)}
