"""YAML as people save it: in a code page, with a byte-order mark, and with keys left empty."""

from pathlib import Path

import pytest

from anmctl import InputError, load_case
from anmctl.experiment.spec import ExperimentSpec
from anmctl.formats.document import Document

CASE5 = Path(__file__).resolve().parents[3] / "cases" / "case5.yaml"


@pytest.fixture
def read(tmp_path):
    def read(content, *settings):
        path = tmp_path / "spec.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Document.read_spec(path, settings).validate(ExperimentSpec)

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_word(read, caplog, encoding):
    assert read("case: case5\r\nname: Liège €\r\n".encode(encoding)).name == "Liège €"
    assert not caplog.messages


@pytest.mark.parametrize(("page", "name"), [("cp1252", "Liège – 40 €"), ("cp1250", "Piešťany")])
def test_a_code_page_is_read_and_named_once(read, caplog, page, name):
    for _ in range(2):
        assert read(f"case: case5\r\nname: {name}\r\n".encode(page)).name == name
    (message,) = caplog.messages
    assert f"line 2: is not Unicode, and was read as {page}, which gives 'name: {name}'" in message


def test_a_mix_of_encodings_is_refused(read):
    with pytest.raises(InputError, match=r"line 3.*Save it as UTF-8"):
        read("case: case5\nname: Liège\n".encode() + "# in €\n".encode("cp1252"))


@pytest.mark.parametrize("key", ["description", "scale", "policy_options", "name"])
def test_empty_text_or_an_empty_mapping_is_none_at_all(read, caplog, key):
    assert read(f"case: case5\n{key}:\n") == read("case: case5\n")
    assert not caplog.messages


def test_an_empty_number_or_choice_takes_its_default_and_says_so(read, caplog):
    spec = read("case: case5\nruns:\nflex:\npolicy: {name: lookahead, horizon: }\n")
    assert (spec.runs, spec.flex, spec.policy[0].model_fields_set) == (50, ["medium"], {"name"})
    for place in ("line 2 (runs)", "line 3 (flex)", "line 4 (policy.horizon)"):
        assert f"{place}: has no value" in caplog.text


def test_empty_lists_of_a_case(tmp_path):
    path = tmp_path / "case.yaml"
    path.write_text(CASE5.read_text(encoding="utf-8") + "batteries:\ntap_changers:\n", encoding="utf-8")
    case = load_case(path)
    assert (len(case.batteries), len(case.taps), case.network.buses) == (0, 0, load_case("case5").network.buses)


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("description:\ncase:\n", [], r"line 2 \(case\): an empty value"),
        ("case: case5\nscale: {wind: }\n", [], r"line 2 \(scale.wind\): an empty value"),
        ("case: case5\nseed: [1, null]\n", [], r"seed\[1\]\): an empty value"),
        ("case: case5\n", ["runs="], "--set runs: an empty value"),
        ("case: case5\ndescriptoin:\n", [], "Did you mean 'description'"),
        ("case: case5\ndescription:\nruns: many\n", [], r"line 3 \(runs\): 'many'"),
    ],
)
def test_what_has_no_default_is_still_refused(read, text, settings, words):
    with pytest.raises(InputError, match=words):
        read(text, *settings)
