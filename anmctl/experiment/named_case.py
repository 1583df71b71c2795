"""The case that a study's spec names."""

from anmctl.errors import InputError
from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.formats.locating import locate_case


def read_named_case(document: Document, name: str) -> CaseFile:
    try:
        path = locate_case(name, document.folder("case"))
    except InputError as error:
        raise (error if error.file else document.error(("case",), error.cause, error.mend)) from None
    return CaseFile.read(path)
