"""Redraws the README's pictures. Each is a figure from the report of a built-in study."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
PICTURES = {
    "curtailment.png": ("connect connect", "figures/site-3-field.png"),
    "strategies.png": ("reinforce reinforce", "figures/costs.png"),
    "policies.png": ("bench tour", "report/figures/returns-1-case33.png"),
}


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, (command, figure) in PICTURES.items():
        with tempfile.TemporaryDirectory() as out:
            subprocess.run([sys.executable, "-m", "anmctl", *command.split(), "--out", out], check=True)
            shutil.copyfile(Path(out) / figure, FOLDER / name)


if __name__ == "__main__":
    main()
