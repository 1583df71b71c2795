"""An OpenDSS script is a program. Importing one runs no command of its, and writes nothing outside `--out`."""

import subprocess
import sys

import pytest

from anmctl.errors import InputError
from anmctl.formats.opendss.description import describe_script
from tests.formats.importing.test_opendss import small

pytest.importorskip("opendssdirect")


def test_an_import_writes_nothing_but_its_case(cli, tmp_path):
    scripts, other = tmp_path / "scripts", tmp_path / "other"
    scripts.mkdir()
    other.mkdir()
    (other / "kept.csv").write_text("kept")
    lines = f"""
        new loadshape.day npts=2 interval=1 mult=[1 0.5] action=dblsave
        new energymeter.head line.feeder
        set editor=touch casename=../../case demandinterval=yes tracecontrol=yes
        solve
        var @verb=export
        @verb voltages {other}/kept.csv
        exp currents {other}/currents.csv
        save circuit dir={other}/saved
        show voltages
        doscmd touch {other}/ran
        fileedit {other}/edited
        set datapath={other}
        export powers
    """
    master = small(scripts, lines)
    finished = cli("import", master, "--out", "case")
    assert "were not run: doscmd, export, fileedit, save and 1 more" in " ".join(finished.out.split())
    found = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert found == {"scripts", "scripts/small.dss", "other", "other/kept.csv", "case", "case/case.yaml"}
    assert (other / "kept.csv").read_text() == "kept"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("new generator.mill bus1=town userm=mine.so", "`usermodel` would load a program"),
        ("new generator.mill bus1=town d=1 h=1 1 mine.so", "`usermodel` would load a program"),
        ("new storage.store bus1=town\n~ dynadll=mine.so", "`dynadll` would load a program"),
        ("new loadshape.../../day npts=1 mult=[1] action=dblsave", "outside its folder"),
        ("redirect small.dss", "redirect more than"),
        ("redirect gone.dss", "there is no file"),
        ("new line.stub bus1=town bus2=end linecode=gone", "OpenDSS says"),
        ("frobnicate", "no command of OpenDSS"),
    ],
)
def test_a_bad_line_is_refused_with_its_place(tmp_path, line, cause):
    master = small(tmp_path, line)
    if "small" in line:
        master.write_text("\n" * 4 + line)
    with pytest.raises(InputError, match=cause) as refusal:
        describe_script(master)
    assert refusal.value.file == str(master)
    assert refusal.value.place == f"line {5 + line.count(chr(10))}"


def test_a_script_that_takes_too_long_is_stopped(tmp_path):
    with pytest.raises(InputError, match="did not finish"):
        describe_script(small(tmp_path, "solve\n" * 200_000), time_limit_s=1)


def test_a_script_from_windows_finds_its_files(tmp_path):
    (tmp_path / "Data Files").mkdir()
    (tmp_path / "Data Files" / "Day.CSV").write_text("0.5\r\n0.25\r\n")
    shapes = "/* Zähler\r\n*/\r\nNew Loadshape.day npts=2 interval=1 mult=(File=day.csv) ! from file=old.csv\r\n"
    (tmp_path / "Data Files" / "Shapes.DSS").write_bytes(shapes.encode("cp1252"))
    assert describe_script(small(tmp_path, r'Redirect "data files\shapes.dss"')).shapes["day"].active == [0.5, 0.25]


def with_shape(folder, data, keys=""):
    (folder / "day.csv").write_bytes(data)
    return small(folder, f"new loadshape.day npts=3 interval=1 mult=(file=day.csv {keys})\nload.town.daily=day")


@pytest.mark.parametrize(
    ("data", "keys"),
    [
        (b"1\r0.5\r0.25\r\r", ""),
        ("1\r\n0.5\r\n0.25".encode("utf-16"), ""),
        (b"load\n1\n0.5\n0.25\n", "header=yes"),
        (b",1\nb,0.5\nc,0.25\n", "col=2"),
    ],
)
def test_a_sound_file_of_numbers_is_read_without_a_doubt(tmp_path, data, keys):
    description = describe_script(with_shape(tmp_path, data, keys))
    assert (description.shapes["day"].active, description.doubts) == ([1, 0.5, 0.25], [])


@pytest.mark.parametrize(
    ("data", "status", "words"),
    [
        (b"1\n\n0.5\n0.25", 0, "Warning: OpenDSS reads a line with no number as 0: day.csv line 2"),
        (b"1\n0,5\n0,25", 0, "Warning: OpenDSS reads a comma as the end of a number"),
        (b"1\nn/a\n0.25", 2, "day.csv, line 2: 'n/a' is no number"),
        (b"1\nnan\n0.25", 2, "loadshape.day, point 2: nan is no finite number"),
        (b"1\n0.5\n1e999", 2, "loadshape.day, point 3: inf is no finite number"),
        (b"\n", 2, "day.csv: holds no numbers"),
    ],
)
def test_what_opendss_misreads_in_a_file_of_numbers_is_said(cli, tmp_path, data, status, words):
    finished = cli("import", with_shape(tmp_path, data), "--out", "case")
    assert finished.status == status
    assert words in " ".join((finished.out + finished.err).split())


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("line.feeder.normamps=nan", "line.feeder: `normamps` is not a number"),
        ("new loadshape.day interval=nan npts=2 mult=[1 2]\nload.town.daily=day", "loadshape.day: it lasts nan hours"),
        ("new loadshape.day npts=2 mult=[1 2]\n~ npts=0\nload.town.daily=day", "loadshape.day: it lasts 0 hours"),
        ("new loadshape.day mult=[0.8] npts=1\nload.town.daily=day", "loadshape.day: it lasts 0 hours"),
        ("new loadshape.day npts=3\nload.town.daily=day", "loadshape.day: it lasts 0 hours"),
    ],
)
def test_a_property_that_is_no_number_is_refused_by_name(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        describe_script(small(tmp_path, lines))


def test_the_confined_process_can_write_in_its_folder_alone(tmp_path):
    (tmp_path / "own").mkdir()
    program = (
        "from pathlib import Path\n"
        "from anmctl.formats.opendss.confinement import confine_to\n"
        f"folder = Path({str(tmp_path)!r})\n"
        "if not confine_to(folder / 'own'): raise SystemExit(3)\n"
        "(folder / 'own' / 'inside').touch()\n"
        "(folder / 'outside').touch()\n"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    if ended.returncode == 3:
        pytest.skip("this system has no Landlock")
    assert "PermissionError" in ended.stderr
    assert [path.name for path in sorted(tmp_path.rglob("*"))] == ["own", "inside"]
