"""The manual is true to the code: its tutorials run, its tables are the schemas', and its links lead somewhere."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

from anmctl.formats.document import Document
from anmctl.tools.json_schemas import file_schemas, schema_files
from scripts.build_docs import DOCS, with_tables
from scripts.tutorials import PAGES, commands_of

ROOT = DOCS.parent


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial_runs_as_written(cli, no_workers, tmp_path, page):
    for program, *arguments in commands_of(page, tmp_path):
        finished = cli(*arguments)
        assert (program, finished.status) == ("anmctl", 0), finished.err
    summaries = [path.read_text(encoding="utf-8") for path in tmp_path.glob("results/*/summary.md")]
    assert len(summaries) >= 2 and all(re.search(r"\n\n.*\d", text) for text in summaries)


def test_the_tables_of_keys_are_current():
    """`make docs` rewrites them."""
    pages = [page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md")]
    assert sum(page.count("<!-- keys:") for page in pages) > 20
    assert list(map(with_tables, pages)) == pages


def test_the_published_schemas_have_todays_keys():
    def keys(text):
        schema = json.loads(text)
        return {
            name: list(part.get("properties", ())) for name, part in {"": schema, **schema.get("$defs", {})}.items()
        }

    for name, text in schema_files().items():
        assert keys((DOCS / "schemas" / name).read_text(encoding="utf-8")) == keys(text), name


def test_the_schemas_take_every_shipped_file_and_refuse_a_slip():
    validators = {
        name.split(".")[0]: jsonschema.Draft202012Validator(json.loads(text)) for name, text in schema_files().items()
    }
    models = file_schemas()
    for path in (*ROOT.glob("c*s/*.yaml"), *ROOT.glob("examples/**/*.yaml"), *ROOT.glob("cases/catalogues/*.yaml")):
        data = json.loads(json.dumps(Document.read(path).data))
        kinds = [kind for kind, model in models.items() if data.keys() <= model.model_fields.keys()]
        assert any(validators[kind].is_valid(data) for kind in kinds), path
    for slip in ({"polcy": "none"}, {"runs": "many"}, {"network": ["linear", "dc"]}):
        assert not validators["experiment"].is_valid({"case": "case5"} | slip)


def test_init_writes_files_that_run_and_overwrites_none(cli, tmp_path, no_workers):
    assert cli("init", "new").status == 0
    for name in ("case", "spec", "connect"):
        first_line = (tmp_path / "new" / f"{name}.yaml").read_text(encoding="utf-8").splitlines()[0]
        assert (tmp_path / "new" / first_line.partition("$schema=")[2]).is_file()
        assert cli("check", f"new/{name}.yaml").status == 0
    assert cli("simulate", "new/spec.yaml", "--set", "runs=1", "--set", "steps=4").status == 0
    again = cli("init", "--out", "new")
    assert again.status == 2 and "would be overwritten" in again.err


def test_the_site_builds_with_every_page_link_and_anchor(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    assert "headroom" in (tmp_path / "search" / "search_index.json").read_text(encoding="utf-8")
    listed = set(re.findall(r"[\w/-]+\.md", yaml.safe_dump(yaml.safe_load((ROOT / "mkdocs.yml").read_text()))))
    assert listed == {page.relative_to(DOCS).as_posix() for page in DOCS.rglob("*.md")}


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_the_links_of_the_front_pages_lead_somewhere(name):
    links = re.findall(r"\]\(([^)#]+)", (ROOT / name).read_text(encoding="utf-8"))
    assert links and [link for link in links if not (ROOT / Path(link)).exists()] == []


def test_the_help_groups_the_commands_by_question(cli):
    assert re.search(r"What can connect.*:\n +connect .*\n(.*\n)*? +reinforce", cli("--help").out)
