"""The child process: `python -m anmctl.formats.opendss.child MASTER`, in the one folder that it may write in."""

import json
import sys
from pathlib import Path
from typing import Any

from anmctl.errors import InputError
from anmctl.formats.opendss.confinement import confine_to
from anmctl.formats.opendss.script import Script
from anmctl.formats.opendss.snapshot import solve_snapshot
from anmctl.formats.opendss.survey import survey

ANSWER_FILE = "answer.json"


def describe(master: Path, workplace: Path) -> dict[str, Any]:
    from opendssdirect import dss

    confine_to(workplace)
    dss.Basic.AllowEditor(False)
    dss.Basic.AllowDOScmd(False)
    dss.Basic.AllowForms(False)
    dss.Basic.AllowChangeDir(False)
    dss.Basic.DataPath(str(workplace))
    script = Script(dss, workplace)
    script.run(master)
    if not dss.Basic.NumCircuits():
        raise InputError("defines no circuit", "Give the master script: the one with `new circuit`.")
    try:
        doubts = script.data_files.doubts + script.shape_lengths.doubts()
        snapshot = solve_snapshot(dss)
        snapshot.require_converged()
        of_script = {"skipped": sorted(script.skipped), "doubts": doubts}
        return survey(dss) | snapshot._asdict() | of_script
    except dss.DSSException as error:
        raise InputError(f"OpenDSS says: {' '.join(str(error.args[-1]).split())}", "Correct the script.") from None


def main() -> None:
    master = Path(sys.argv[1])
    try:
        answer = describe(master, Path.cwd())
    except InputError as error:
        answer = {"error": [error.cause, error.mend, str(error.file or master), error.place]}
    Path(ANSWER_FILE).write_text(json.dumps(answer), "utf-8")


if __name__ == "__main__":
    main()
