"""The options that `recommend` and `paths` share."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

from dosefind.cli.file_options import Columns, DateOrder, Decimal, Encoding, Sheet, column_mapping

Result = TypeVar("Result")


@dataclass(frozen=True)
class LiveOptions:
    study: Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
    design: Annotated[
        str | None, Option(metavar="NAME", help="The design, if the study has more than one.")
    ] = None
    patients: Annotated[
        Path | None,
        Option(metavar="FILE", help="The patients, as CSV, a workbook, SAS or Parquet."),
    ] = None
    outcomes: Annotated[
        str | None, Option(metavar="TEXT", help='The patients as an outcome string: "1NNN 2NTN".')
    ] = None
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf file.")
    ] = None
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="The date of the analysis, for a file with dates.")
    ] = None
    sample_size: Annotated[
        int | None, Option(metavar="N", help="The planned patients. Default: the study's largest.")
    ] = None
    scenario: Annotated[str | None, Option(metavar="NAME", help="Use this scenario's limits.")] = (
        None
    )
    variant: Annotated[
        str | None, Option(metavar="NAME", help="Apply this variant's changes to the trial.")
    ] = None
    encoding: Encoding = None
    decimal: Decimal = None
    date_order: DateOrder = None
    sheet: Sheet = None
    column: Columns = None

    def call(self, function: Callable[..., Result], **own: Any) -> Result:
        """Call `api.recommend` or `api.dose_paths` with these options and the command's own."""
        from dosefind.files.tables import ReadOptions

        with redirect_stdout(sys.stderr):  # a user's own design may print
            return function(
                self.study,
                self.design,
                self.patients,
                outcomes=self.outcomes,
                as_of=self.as_of,
                sample_size=self.sample_size,
                scenario=self.scenario,
                variant=self.variant,
                options=ReadOptions(
                    self.encoding,
                    self.decimal,
                    self.date_order,
                    self.sheet,
                    column_mapping(self.column),
                ),
                **own,
            )

    def print(self, result: Any, print_text: Callable[[], None]) -> None:
        """Notes are part of the record of a decision, so both forms of it hold them."""
        from dosefind.cli.output import print_notes

        if self.as_json:
            print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
        else:
            print_text()
        print_notes(result.notes, stderr=self.as_json)


def with_live_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `LiveOptions` in place of the command's first parameter."""
    shared = signature(LiveOptions).parameters
    _, *own = signature(command).parameters.values()

    @wraps(command, assigned=("__name__", "__doc__"))
    def expanded(**given: Any) -> None:
        command(LiveOptions(**{name: given.pop(name) for name in shared}), **given)

    parameters = list(shared.values())
    after_patients = list(shared).index("as_json")
    parameters[after_patients:after_patients] = own
    expanded.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    return expanded
