"""A document as a Word, HTML or LaTeX file."""

from collections.abc import Sequence
from pathlib import Path

from dosefind.documents.model import Document
from dosefind.files.writing import replacing
from dosefind.terms.errors import InputError

FORMATS = (".docx", ".html", ".tex")


def check_name(path: Path, option: str, formats: Sequence[str] = FORMATS) -> None:
    """Refuse a name that cannot be written, before the work of making the document."""
    if path.suffix.lower() not in formats:
        endings = f"{', '.join(formats[:-1])} or {formats[-1]}"
        raise InputError(path, option, f"the name must end in {endings}")
    if path.is_dir():
        raise InputError(path, option, "this is a folder; name a file")


def write(document: Document, path: Path) -> list[Path]:
    """Write in the format of the path's suffix, and return the files: LaTeX has its figures."""
    from dosefind.documents.writers import html, latex, word

    match path.suffix.lower():
        case ".docx":
            files = {path.name: word.render(document)}
        case ".html":
            files = {path.name: html.render(document).encode()}
        case _:
            files = latex.render(document, path.name)
    for name, content in files.items():
        try:
            with replacing(path.with_name(name)) as draft:
                draft.write_bytes(content)
        except OSError as error:
            problem = f"cannot be written ({error.strerror}); close it, or choose another name"
            raise InputError(path.with_name(name), "", problem) from None
    return [path.with_name(name) for name in files]
