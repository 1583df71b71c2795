"""The first release's command lines are accepted, and its files open whole. These tests pass on that release too.

`test_programs.py` simulates its cases and process models. `studies/campaign/test_first_release.py` resumes its folders.
"""

import shutil
from pathlib import Path

import pytest
import yaml
from matplotlib.figure import Figure

import anmctl
from tests.promises.released import WRITTEN, assert_holds, read_columns, read_json

pytestmark = pytest.mark.usefixtures("release_files")

FLAGS = read_json(WRITTEN / "flags.json")
SOLVER_TOLERANCE = 1e-4
# chapter6 would import a SimBench grid, which takes longer than all of these tests.
CONFIGS = sorted(path.name for path in (WRITTEN / "configs").iterdir() if path.stem != "chapter6")


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """Figures are still built from the files, but rendering them would take half of these tests' time."""
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *arguments, **keys: save(Figure((1, 1)), *arguments, **keys))


@pytest.fixture
def run(cli):
    """Runs a command that must succeed, and returns what it prints."""

    def run(*arguments):
        finished = cli(*arguments)
        assert finished.status == 0, finished.err
        return finished.out

    return run


@pytest.fixture
def shipped_cases(run):
    run("examples", "--out", "shipped")
    shutil.move("shipped/cases", "cases")


def stored_spec(folder):
    """Writes the spec of a folder's manifest, which has every key of the release, as a spec file."""
    Path("stored.yaml").write_text(yaml.safe_dump(read_json(f"{folder}/manifest.json")["spec"], sort_keys=False))
    return "stored.yaml"


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_accepted(cli, command):
    """`--help` ends a command once its line is parsed, so nothing runs."""
    finished = cli(command, "--help", *FLAGS[command])
    assert finished.status == 0, finished.err
    assert cli(command, "--help", "--unheard-of").status == 2


def test_the_version_is_printed(run):
    assert run("--version").startswith("anmctl ")


@pytest.mark.parametrize("name", CONFIGS)
def test_a_config_is_still_valid_and_still_built_in(run, shipped_cases, name):
    assert run("check", f"configs/{name}")
    assert Path("shipped/configs", name).is_file()


@pytest.mark.parametrize(
    ("file", "kind"),
    [
        ("campaign.yaml", "`simulate`"),
        ("decide.yaml", "`decide`"),
        ("tree.yaml", "`build-tree`"),
        ("day-ahead.yaml", "`day-ahead`"),
        ("bounds.yaml", "`bounds`"),
        ("microgrid.yaml", "`size-microgrid`"),
        ("imported/case.yaml", "A case"),
        ("mixture.json", "2-component Gaussian mixture of order 2"),
        ("arma.json", "ARMA(2, 1)"),
        ("tree.json", "2 scenarios over 2 steps"),
    ],
)
def test_check_knows_each_kind_of_file(run, file, kind):
    assert kind in run("check", file)


@pytest.mark.parametrize("case", ["imported", "valley.yaml"])
def test_a_case_has_the_same_power_flow(run, case):
    run("powerflow", case, "--out", "now.csv")
    assert_holds(read_columns(f"{Path(case).stem}-buses.csv"), read_columns("now.csv"))


def test_a_spec_of_a_fit_gives_a_model_of_the_same_shape(run, shipped_cases):
    """Another fitting routine may find other components."""
    run("fit-models", "fit.yaml", "--out", "now.json", "--jobs", 1)
    then, now = read_json("mixture.json"), read_json("now.json")
    assert len(now["weights"]) == len(then["weights"])
    assert_holds({key: then[key] for key in then.keys() - {"weights", "means", "covariances"}}, now)


def test_a_spec_of_a_tree_gives_the_same_tree(run):
    run("build-tree", "tree.yaml", "--out", "now.json")
    assert_holds(read_json("tree.json"), read_json("now.json"))


@pytest.mark.parametrize("state", ["decision.json", "state.json"])
def test_decide_goes_on_from_a_decision_or_its_state(run, state):
    """With no control, the answer follows from the state alone: its orders, services, energies and positions."""
    moment = ("--measurements", "measurements.csv", "--at", "2030-03-01T03:00")
    run("decide", "decide.yaml", *moment, "--state", state, "--set", "policy=none", "--out", "now.json")
    assert_holds(read_json("next-decision.json"), read_json("now.json"))


def test_results_are_read_whole():
    results = anmctl.read_results("campaign")
    tables = {"runs.csv": results.runs, "summary.csv": results.summary}
    tables |= {row.steps_file: results.steps(row.cell, row.run) for row in results.runs.itertuples()}
    assert len(tables) == 6
    for file, table in tables.items():
        table.to_csv("now.csv", index=False)
        assert_holds(read_columns(f"campaign/{file}"), read_columns("now.csv"), place=file)


def test_results_are_plotted_with_the_same_tables(run):
    run("plot", "campaign", "--out", "now", "--cell", "policy=hedged", "--run", 0, "--steps", "1:4")
    tables = sorted(Path("report/tables").iterdir())
    assert tables
    for table in tables:
        assert_holds(read_columns(table), read_columns(f"now/tables/{table.name}"), place=table.name)


@pytest.mark.parametrize("policy", ["curtail", "lookahead", "hedged"])
def test_stored_orders_replay_to_the_same_steps(run, no_workers, policy):
    (file,) = Path("campaign/runs").glob(f"*-{policy}*/0000/steps.csv")
    settings = ("--set", "policy=replay", "--set", f"actions={file}")
    run("simulate", stored_spec("campaign"), *settings, "--out", "now", "--jobs", 1)
    of_the_decision = {"status", "gap", "cone_gap", "fallback", "unmet"}
    then = {name: values for name, values in read_columns(file).items() if name not in of_the_decision}
    assert_holds(then, read_columns(next(Path("now/runs").glob("*/0000/steps.csv"))))


@pytest.mark.parametrize(
    ("command", "folder"), [("bounds", "bounds"), ("day-ahead", "day-ahead"), ("size-microgrid", "microgrid")]
)
def test_the_spec_of_a_study_gives_the_same_tables(run, command, folder):
    """No command reads these results back. The day-ahead study also reads the release's tree."""
    run(command, stored_spec(folder), "--out", "now", "--jobs", 1)
    then, now = read_json(f"{folder}/manifest.json"), read_json("now/manifest.json")
    assert then.keys() <= now.keys()
    assert_holds({key: then[key] for key in ("format", "spec")}, now)
    tables = [path.relative_to(folder) for path in Path(folder).rglob("*.csv")]
    assert len(tables) > 1
    for table in tables:
        then, now = read_columns(folder / table), read_columns("now" / table)
        assert then.keys() <= now.keys()
        then.pop("squared_infeasibility", None)  # of a relaxation's optimum, which is whichever the solver finds first
        assert_holds(then, now, SOLVER_TOLERANCE, str(table))
