"""Has the first release write tests/promises/written from tests/promises/inputs. It needs the `dev` extra.

    git worktree add ../release 44e296b
    python scripts/write_release_files.py ../release

Pictures and pages of reports are left out, and so are the machine's name and folders.
"""

import contextlib
import io
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

RELEASE = Path(sys.argv[1]).resolve()
sys.path[:0] = [str(RELEASE), str(Path(__file__).resolve().parents[1])]

import pandapower  # noqa: E402
import pandas as pd  # noqa: E402

from anmctl.cli.app import main  # noqa: E402
from tests.promises.released import API_PAGE, GYMNASIUM_PAGE, INPUTS, WRITTEN, read_json  # noqa: E402

COMMANDS = """
examples --out shipped
import net.json --out imported --profiles builtin --control all --flexible-loads 1 --batteries --taps ordered
powerflow imported --out imported-buses.csv
powerflow valley.yaml --out valley-buses.csv
fit-models fit.yaml --out mixture.json --jobs 1
fit-models fit.yaml --out lagged.json --jobs 1 --lags 1,4 --differenced
fit-models cases/series/wind-mast.csv --out arma.json --jobs 1 --kind arma
build-tree tree.yaml --out tree.json
simulate campaign.yaml --out campaign --jobs 1
plot campaign --out report --cell policy=hedged --run 0 --steps 1:4
decide decide.yaml --measurements measurements.csv --at 2030-03-01T02:45 --state first-state.json --out decision.json
decide decide.yaml --measurements measurements.csv --state decision.json --set policy=none --out next-decision.json
day-ahead day-ahead.yaml --out day-ahead --jobs 1
bounds bounds.yaml --out bounds --jobs 1
size-microgrid microgrid.yaml --out microgrid --jobs 1
"""
LEFT_OUT = ("shipped", "cases", "net.json", "figures", "*.html", "*.png", "*.md", "*.tex")


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main(list(arguments))
        except SystemExit as stop:
            if stop.code:
                raise
    return printed.getvalue()


def write_json(path, content):
    Path(path).write_text(json.dumps(content, indent=2) + "\n")


def write_notes(path, notes):
    """JSON with a line for each note, so that arrays take little room."""
    blocks = []
    for name, content in notes.items():
        text = json.dumps(content)
        if isinstance(content, dict):
            text = "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in content.items()) + "\n}"
        blocks.append(f'"{name}": {text}')
    Path(path).write_text("{\n" + ",\n".join(blocks) + "\n}\n")


def write_sources():
    """A grid to import, and a few days of recorded wind."""
    net = pandapower.create_empty_network()
    grid, busbar, end = (pandapower.create_bus(net, vn_kv) for vn_kv in (110, 20, 20))
    pandapower.create_ext_grid(net, grid)
    pandapower.create_transformer(net, grid, busbar, "25 MVA 110/20 kV", oltc=True)
    pandapower.create_line(net, busbar, end, 8, "NA2XS2Y 1x95 RM/25 12/20 kV")
    pandapower.create_load(net, end, 2, 0.5)
    pandapower.create_sgen(net, end, 9, type="WP")
    pandapower.create_storage(net, end, 0.5, max_e_mwh=2, soc_percent=50)
    pandapower.to_json(net, "net.json")

    shutil.copytree(RELEASE / "cases", "cases")
    speed = pd.read_csv("cases/series/wind-mast.csv", index_col="time", parse_dates=True)["speed_ms"]
    speed.resample("15min").mean().round(1)[24:320].rename("speed").to_csv("mast.csv")


def flags():
    """Each command's flags, from its help. One that takes a value is given one."""
    commands = re.findall(r"^  ([\w-]+) ", run("--help").partition("Commands:")[2], re.MULTILINE)
    found = {command: [] for command in commands}
    for command in commands:
        options = re.findall(r"^  (--[\w-]+)(?: / (--[\w-]+))?( \S)?", run(command, "--help"), re.MULTILINE)
        for flag, opposite, takes_a_value in options:
            found[command] += [f"{flag}=1" if takes_a_value else flag, *([opposite] if opposite else [])]
        found[command] = sorted(set(found[command]) - {"--help"})
    return found


def write_what_programs_see():
    from tests.promises import program  # it reads the release's page
    from tests.promises.pages import run_examples

    with tempfile.TemporaryDirectory() as folder:
        api, gymnasium = run_examples(API_PAGE, folder), run_examples(GYMNASIUM_PAGE, folder)
    examples = program.noted([api["cost_eur"], api["unsafe_steps"], api["returns"].to_numpy()])
    write_notes("api.json", {name: program.simulate(name) for name in program.RUNS} | {"examples": examples})
    examples = program.noted(gymnasium["rewards"])
    write_notes("gymnasium.json", {name: program.play(name) for name in program.EPISODES} | {"examples": examples})


def forget_the_machine(path):
    manifest = read_json(path)
    manifest["machine"] |= {"system": "", "processor": ""}
    manifest["inputs"] = {re.sub(r"^/.*/", "", name): sha256 for name, sha256 in manifest["inputs"].items()}
    write_json(path, manifest)


if __name__ == "__main__":
    shutil.rmtree(WRITTEN, ignore_errors=True)
    WRITTEN.mkdir()
    for page in (API_PAGE, GYMNASIUM_PAGE):
        shutil.copy(RELEASE / "docs" / page.stem, page)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
        write_sources()
        for line in COMMANDS.strip().splitlines():
            run(*line.split())
        shutil.move("shipped/configs", "configs")
        write_json("state.json", read_json("decision.json")["state"])
        write_notes("flags.json", flags())
        write_what_programs_see()
        for manifest in Path().glob("*/manifest.json"):
            forget_the_machine(manifest)
        for given in INPUTS.iterdir():
            Path(given.name).unlink()
        shutil.copytree(folder, WRITTEN, ignore=shutil.ignore_patterns(*LEFT_OUT), dirs_exist_ok=True)
