"""A load shape whose values are not as many as its `npts` is never imported without a word."""

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.opendss.description import describe_script
from tests.formats.importing.test_opendss import small

pytest.importorskip("opendssdirect")


@pytest.fixture
def script(tmp_path):
    (tmp_path / "two.csv").write_text("1\n0.5\n")
    (tmp_path / "titled.csv").write_text("load\n1\n0.5\n")
    np.array([1, 0.5], "f4").tofile(tmp_path / "two.sng")
    np.array([1, 1, 2, 0.5], "f8").tofile(tmp_path / "pairs.dbl")
    return lambda shapes: small(tmp_path, "\n".join(f"new loadshape.{name} {keys}" for name, keys in shapes.items()))


def test_shapes_of_the_stated_length_raise_no_doubt(script):
    shapes = {
        "inline": "npts=2 mult=[1, 0] qmult=(1 0) ! mult=[1]",
        "zero": "npts=1 mult=[0]",
        "hours": "npts=2 interval=1 hour=[1 2] mult=[1 0.5]",
        "unnamed": "2 1 [1 0.5]",
        "sum": "npts=(1 1 +) mult=[1 0.5]",
        "titled": "npts=2 mult=(file=titled.csv header=yes)",
        "text": "npts=2 csvfile=two.csv",
        "binary": "npts=2 mult=(sngfile=two.sng)",
        "pairs": "npts=2 interval=0 dblfile=pairs.dbl",
        "edited": "npts=1 mult=[1]\n~ npts=2 pmult=[1 0.5]",
    }
    assert describe_script(script(shapes)).doubts == []


def test_each_misfit_is_named_with_what_opendss_makes_of_it(script):
    misfits = {
        "short": ("npts=3 mult=[1 0.5]", "as 0", [1, 0.5, 0]),
        "unnamed": ("3 1 [1 0.5]", "as 0", [1, 0.5, 0]),
        "reactive": ("npts=3 mult=[1 1 1]\n~ qm=[1 0.5]", "as 0", [1, 1, 1]),
        "long": ("npts=1 mult=[1 0.5]", "drops", [1]),
        "long_file": ("npts=1 csvfile=two.csv", "drops", [1]),
        "early": ("qmult=[1 0.5] npts=2 mult=[1 1]", "come before", [1, 1]),
        "short_file": ("npts=3 mult=(file=two.csv)", "anew", [1, 0.5]),
        "short_binary": ("npts=3 sngfile=two.sng", "anew", [1, 0.5]),
    }
    description = describe_script(script({name: keys for name, (keys, _, _) in misfits.items()}))
    for (name, (_, words, values)), (reading, place) in zip(misfits.items(), description.doubts, strict=True):
        assert words in reading
        assert place.startswith(f"loadshape.{name} (2 in")
        assert description.shapes[name].active == values


def test_one_value_before_npts_is_not_mistaken_for_a_zero(script):
    description = describe_script(script({"day": "qmult=[0.8] npts=1 mult=[0]", "other": "npts=1 qmult=[1]"}))
    assert [place for _, place in description.doubts] == ["loadshape.day (1 in `qmult`, npts=1)"]
    assert (description.shapes["day"].active, description.shapes["other"].active) == ([0], [])


@pytest.mark.parametrize("keys", ["npts=4 mult=[1 1 1 1] qmult=(file=two.csv)", "npts=2 mult=[1 1] npts=4"])
def test_values_left_from_memory_are_refused_unless_they_are_zeros(script, keys):
    try:
        description = describe_script(script({"day": keys}))
    except InputError as refusal:
        assert "makes up the rest" in refusal.cause
    else:
        shape = description.shapes["day"]
        assert (shape.reactive or shape.active)[2:] == [0, 0]
        assert len(description.doubts) == 1


def test_the_import_prints_the_warning(cli, script):
    finished = cli("import", script({"day": "npts=3 mult=[1 0.5]\nload.town.daily=day"}), "--out", "case")
    assert finished.status == 0
    assert "lacks as 0: loadshape.day (2 in `mult`, npts=3)" in " ".join(finished.out.split())
