import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from anmctl.errors import InputError
from anmctl.formats.importing import ImportOptions, import_grid
from anmctl.formats.matpower import read_matpower
from anmctl.simulation.transition import first_snapshot

FEEDER = """function mpc = feeder
%{
mpc.baseMVA = 7; is in a block comment
%}
mpc.version = '2';
mpc.baseMVA = 30/3;   % it's 10
mpc.bus = [ %% kVA
	1	3	0	0	0	0	1	1	0	12.66	1	1	1;
	7	1	100 + 20	0	0	0.3	1	1	0	12.66	1	1.1	0.9;
	9,	1,	2*450,	0,	0.01,	0,	1,	1,	0,	12.66,	1,	1.1,	.9
	12	4	5	0	0	0	1	1	0	12.66	1 ...
		1.1	0.9;
];
mpc.gen = [
	1	0	0	Inf	-Inf	1.02	100	1	10	0;
	9	0.2	-0.1	1	-1	1	100	1	10	0;
	9	5	0	1	-1	1	100	0	10	0;
];
mpc.branch = [ %% ohms
	1	7	0.5	3	0	0	0	0	0.98	150	1;
	7	9	1.5	0.7	0.002	4	0	0	0	0	1;
	7	9	1.5	0.7	0	4	0	0	0	0	1;
	1	9	2	2	0	0	0	0	0	0	0;
];
mpc.bus_name = {'Süd; 100%'; 'O''Neil'; 'c'; 'd'};
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[~, ~, BR_R, BR_X] = idx_brch;
volts = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8)) / 1e3;
mpc.bus(1:end, PD) = mpc.bus(:, PD) .* 0.8 / 1e3;
"""


def read(folder, text, encoding="utf-8"):
    (folder / "case.m").write_bytes(text.encode(encoding))
    return read_matpower(folder / "case.m")


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("cp1252", "\r\n"), ("utf-16", "\r")])
def test_conversions_are_applied(tmp_path, encoding, newline):
    case = read(tmp_path, FEEDER.replace("\n", newline), encoding)
    assert case.base_mva == 10
    np.testing.assert_allclose(case.bus[1:3, 2:4], [[0.096, 0.072], [0.72, 0.54]])
    np.testing.assert_allclose(case.branch[1, 2:4], np.array([1.5, 0.7]) * 10 / 12.66**2)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1 -2", [1, -2]),
        ("1 - 2", [-1]),
        ("1-2, 1- 2", [-1, -1]),
        ("1 -2*3 +4", [1, -6, 4]),
        ("(1 -2) 3", [-1, 3]),
        ("-2^2 2^-1 2^3^2", [-4, 0.5, 64]),
        ("pi (2)", [np.pi, 2]),
        ("1d-1 2./4 1.e1", [0.1, 0.5, 10]),
        ("1:2:5 [6;7]'", [1, 3, 5, 6, 7]),
    ],
)
def test_spaces_and_precedence_are_matlabs(tmp_path, text, values):
    assert read(tmp_path, f"{FEEDER}mpc.x = [\n{text}\n];").others["x"].tolist() == [values]


@given(st.lists(st.tuples(st.sampled_from("+-*/"), st.sampled_from(["", " "]), st.floats(0.1, 99)), max_size=6))
def test_arithmetic_is_pythons(tmp_path_factory, terms):
    text = "3" + "".join(f"{gap}{mark}{gap}{number!r}" for mark, gap, number in terms)
    case = read(tmp_path_factory.mktemp("sums"), f"{FEEDER}mpc.x = [{text} 1];")
    assert case.others["x"].tolist() == [[pytest.approx(eval(text)), 1]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("volts = ", "system('ls'); volts = ", "line 29: `system` starts a statement"),
        ("volts = ", "if 1, volts = ", "line 29: `if`"),
        ("2*450", "kva", "line 10: kva is not defined"),
        ("100 + 20", "100 +20", "line 9: this row has 14 values"),
        ("100 + 20", "3i", "line 9: 3i is not a real number"),
        ("100 + 20", "sqrt(-1)", "line 9: the result is not a real number"),
        ("100 + 20", "1:1e12", "line 9: a matrix has more than the limit"),
        ("100 + 20", "(" * 99, "line 9: brackets are nested"),
        ("\t7\t9\t1.5\t0.7\t0\t", "\t7\t8\t1.5\t0.7\t0\t", "line 22 .*there is no bus 8"),
        ("\t12\t4", "\t7\t4", "line 11 .*bus 7 is listed twice"),
        ("bus(1, BASE_KV)", "bus(5, BASE_KV)", "line 29: the subscript 5 is outside"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, FEEDER.replace(old, new))


@pytest.mark.parametrize("suffix", [".m", ".mat"])
def test_the_import_balances_matpowers_equations(tmp_path, suffix):
    source = read(tmp_path, FEEDER)
    matrices = {"baseMVA": 10, "bus": source.bus, "gen": source.gen, "branch": source.branch}
    savemat(tmp_path / "case.mat", {"mpc": matrices})
    case = import_grid(str(tmp_path / f"case{suffix}"), tmp_path / "out", ImportOptions()).file.build()
    assert case.network.bus_names == ("1", "7", "9")
    assert case.network.rating_mva.tolist() == [np.inf, 4, 4]

    voltage = dict(zip((1, 7, 9), first_snapshot(case).voltage_pu, strict=True))
    leaving_mva = {
        row[0]: complex(*row[2:4]) + complex(row[4], -row[5]) * abs(voltage[row[0]]) ** 2 for row in source.bus[:3]
    }
    for start, end, r, x, b, _, _, _, tap, shift, _ in source.branch[:3]:
        inner = voltage[start] / ((tap or 1) * np.exp(1j * np.radians(shift)))
        for bus, near, far in ((start, inner, voltage[end]), (end, voltage[end], inner)):
            leaving_mva[bus] += 10 * near * np.conj((near - far) / complex(r, x) + 0.5j * b * near)
    assert [voltage[1], leaving_mva[7], leaving_mva[9]] == pytest.approx([1.02, 0, 0.2 - 0.1j], abs=1e-7)


def test_a_pv_bus_holds_its_voltage_unless_its_q_is_fixed(cli, tmp_path):
    read(tmp_path, FEEDER.replace("9,\t1,", "9,\t2,"))
    assert cli("import", "case.m", "--out", "held").status == 0
    assert "hold: {" in (tmp_path / "held" / "case.yaml").read_text("utf-8")
    assert "no longer hold their voltage" in cli("import", "case.m", "--out", "out", "--fixed-q").out


@pytest.mark.parametrize("name", ["net.m", "net.mat", "net.json", "net.xlsx", "net.p", "net.txt"])
@pytest.mark.parametrize("content", [b"", b"\x00\xff{[junk", b"[1, 2]"])
def test_a_file_of_another_kind_is_refused(cli, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    finished = cli("import", name, "--out", "out")
    assert (finished.status, name in finished.err) == (2, True)


def chain(folder, types=(3, 1, 3), statuses=(1, 0), mbase="10", limit="10"):
    """Three buses in a row, with a generator at each end and a load of 1 MW at the last, behind 0.2 p.u. of r."""
    buses = "; ".join(f"{n} {kind} {int(n == 3)} 0 0 0 1 1 0 11 1 1.1 0.9" for n, kind in enumerate(types, 1))
    generators = "; ".join(
        f"{bus} 0 0 {limit} -10 {vm_pu} {mbase} {status} 10 0"
        for bus, vm_pu, status in zip((1, 3), (1, 1.02), statuses, strict=True)
    )
    branches = "1 2 0.1 0 0 0 0 0 0 0 1; 2 3 0.1 0 0 0 0 0 0 0 1"
    path = folder / "chain.m"
    path.write_text(f"mpc.baseMVA = 10; mpc.bus = [{buses}]; mpc.gen = [{generators}]; mpc.branch = [{branches}];")
    return path


def voltages(path):
    case = import_grid(str(path), path.parent / "out", ImportOptions()).file.build()
    return abs(first_snapshot(case).voltage_pu)


FAR_END_PU = (1 + np.sqrt(1 - 4 * 0.2 * 0.1)) / 2  # V (1 − V) = r P


@pytest.mark.parametrize(
    ("types", "statuses", "expected"),
    [
        ((3, 1, 3), (1, 0), [1, (1 + FAR_END_PU) / 2, FAR_END_PU]),
        ((3, 1, 2), (1, 0), [1, (1 + FAR_END_PU) / 2, FAR_END_PU]),
        ((3, 1, 3), (1, 1), [1, 1.01, 1.02]),
        ((3, 1, 2), (0, 1), [1.02, 1.02, 1.02]),
    ],
)
def test_a_bus_holds_its_voltage_only_while_a_generator_runs_there(tmp_path, types, statuses, expected):
    assert voltages(chain(tmp_path, types, statuses)) == pytest.approx(expected)


def test_a_grid_whose_generators_are_all_off_is_refused(tmp_path):
    with pytest.raises(InputError, match="no generator is in service at a reference bus"):
        voltages(chain(tmp_path, statuses=(0, 0)))


def test_nan_is_refused_only_where_it_is_used(tmp_path):
    assert np.isnan(read_matpower(chain(tmp_path, mbase="NaN")).column("gen", "MBASE")).all()
    path = chain(tmp_path, mbase="NaN", limit="NaN")
    assert voltages(path)[2] == pytest.approx(FAR_END_PU)
    with pytest.raises(InputError, match="QMAX is nan"):
        read_matpower(path)


def test_an_unrated_grid_is_given_no_loading(cli, tmp_path):
    out = cli("import", str(chain(tmp_path)), "--out", "out").out
    assert "no branch has a rating" in " ".join(out.split())
    assert "highest loading" not in out


def test_a_negative_resistance_outside_a_star_is_refused(tmp_path):
    path = chain(tmp_path)
    path.write_text(path.read_text().replace("2 3 0.1", "2 3 -0.05"))
    with pytest.raises(InputError, match="negative resistance: 2-3"):
        voltages(path)
