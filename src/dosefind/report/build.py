"""From a study's tables to the report's files."""

from dosefind.report import latex
from dosefind.report.charts import Chart
from dosefind.report.content import Table, flattened, storable
from dosefind.report.cutting import picture
from dosefind.report.page import page
from dosefind.report.results import Results
from dosefind.report.sections import sections_of
from dosefind.report.sections.calibration import finalists
from dosefind.report.workbook import workbook


def report_files(results: Results) -> dict[str, bytes]:
    """Every file by its path in the study's folder, with the page last."""
    results = finalists(results)
    sections = sections_of(results)
    parts = [part for s in sections for part in flattened([*s.parts, *s.files_only])]
    tables = [part for part in parts if isinstance(part, Table) and part.name]
    tables.sort(key=lambda table: not table.name.startswith(("summary", "selection")))
    longtables = {f"latex/{table.name}.tex": latex.longtable(table) for table in tables}
    pictures = {part.name: picture(part) for part in parts if isinstance(part, Chart)}
    texts = {f"figures/{name}.svg": drawn.file for name, drawn in pictures.items()}
    texts |= longtables | {"tables.tex": latex.document(longtables)}
    texts["report.html"] = page(results, sections, pictures)
    files = {"tables.xlsx": workbook(results.name, tables, results.tables)}
    return files | {path: storable(text).encode() for path, text in texts.items()}
