"""Installs the last commit from a wheel and from a git URL, and follows the tutorials outside the checkout."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.tutorials import PAGES, commands_of

ROOT = Path(__file__).resolve().parents[1]


def run(*command: str | Path, folder: Path) -> None:
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=outside, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary:
        top = Path(temporary)
        run("git", "clone", ROOT, "clone", folder=top)
        run(sys.executable, "-m", "build", "--wheel", "--outdir", top, "clone", folder=top)
        for name, source in {"wheel": next(top.glob("*.whl")), "git": f"git+{ROOT.as_uri()}"}.items():
            run(sys.executable, "-m", "venv", name, folder=top)
            programs = top / name / "bin"
            run(
                programs / "pip",
                "install",
                "--no-compile",
                "--constraint",
                ROOT / "constraints.txt",
                source,
                folder=top,
            )
            for page in PAGES:
                (folder := top / f"{name}-{page.stem}").mkdir()
                for program, *arguments in commands_of(page, folder):
                    run(programs / program, *arguments, folder=folder)
                print(f"from {name}: {page.name} ran", flush=True)


if __name__ == "__main__":
    main()
