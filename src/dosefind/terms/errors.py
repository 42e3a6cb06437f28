"""The errors that users see."""

from os import PathLike


class InputError(ValueError):
    """A mistake in a user's file or arguments. The command line exits with status 2."""

    def __init__(self, file: str | PathLike[str], place: str, problem: str) -> None:
        """`problem` says what is wrong and then how to mend it."""
        super().__init__(", ".join(filter(None, (str(file), place))) + f": {problem}")
        self.file, self.place, self.problem = str(file), place, problem


class FitError(ArithmeticError):
    """A model gave no usable estimate. The message names the trial and the seed."""
