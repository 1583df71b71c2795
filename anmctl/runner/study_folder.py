"""Opens the results folder of a day-ahead or bounds study."""

import json
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel

from anmctl.formats.output import require_unused, write_atomically
from anmctl.runner.input_file import InputFile
from anmctl.runner.machine import provenance


def claim_folder(folder: Path) -> None:
    """Before the work: refuse a folder that holds anything, or that cannot be made."""
    require_unused(folder)
    folder.mkdir(parents=True, exist_ok=True)


def write_manifest(folder: Path, file_format: str, spec: BaseModel, files: Iterable[Path]) -> None:
    inputs = {str(path): InputFile.of(path).sha256 for path in files}
    manifest = {"format": file_format, "spec": spec.model_dump(mode="json"), "inputs": inputs} | provenance()
    write_atomically(folder / "manifest.json", json.dumps(manifest, indent=2) + "\n")
