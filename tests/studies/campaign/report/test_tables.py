import csv
import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from anmctl.errors import InputError
from anmctl.report.wording import number
from anmctl.studies.campaign.report.cells import parts
from anmctl.studies.campaign.report.comparison import comparison_tables, paired_sheet, returns_sheet, times_sheet
from anmctl.studies.campaign.report.hosting import hosting_sheet
from anmctl.studies.campaign.report.pairing import best_cells, default_baseline, paired_differences
from anmctl.studies.campaign.report.sheet import Column, Sheet, estimate
from anmctl.studies.campaign.report.totals import generators_sheet, totals_sheet
from anmctl.terminal.printing import print_table


def row_of(frame, policy, scale=1):
    (row,) = frame[(frame["policy"] == policy) & (frame["scale.wind"] == scale)].to_dict("records")
    return row


def returns_of(results, policy, scale=1):
    runs = pd.read_csv(results.folder / "runs.csv")
    return runs[(runs["policy"] == policy) & (runs["scale.wind"] == scale)].sort_values("run")["return"].to_numpy()


def test_paired_intervals_are_those_of_a_paired_t_test(mixed):
    row = row_of(paired_differences(mixed, default_baseline(mixed)), "p.py:Busy", 1.5)
    expected = stats.ttest_rel(returns_of(mixed, "p.py:Busy", 1.5), returns_of(mixed, "none", 1.5))
    mean, half_width = row["return_vs_baseline"], row["return_vs_baseline_ci95"]
    assert (mean - half_width, mean + half_width) == pytest.approx(expected.confidence_interval())
    assert mean == pytest.approx(-row["cost_eur_vs_baseline"] - row["penalty_eur_vs_baseline"])
    assert (row["verdict_vs_baseline"] == "unclear") == (expected.pvalue > 0.05)


def test_a_failed_run_leaves_its_pair_out(mixed):
    frame = paired_differences(mixed, ["policy=p.py:Busy"])
    flaky = row_of(frame, "p.py:Flaky")
    assert returns_of(mixed, "p.py:Busy").std() > 0
    assert (flaky["baseline_pairs"], flaky["return_vs_baseline"], flaky["verdict_vs_baseline"]) == (2, 0, "same")
    assert np.isnan(row_of(frame, "p.py:Broken")["return_vs_baseline"])


def test_a_policy_that_only_pays_fees_is_worse(campaign):
    calm = campaign(policy=["p.py:Busy", "none"], scale={"wind": 0}, runs=2)
    assert paired_differences(calm, default_baseline(calm))["verdict_vs_baseline"].tolist() == ["worse", "baseline"]
    assert paired_differences(calm, ["policy=p.py:Busy"])["verdict_vs_baseline"].tolist() == ["baseline", "better"]


def test_the_baseline_may_be_a_condition(mixed):
    row = row_of(paired_differences(mixed, ["scale.wind=1.0"]), "none", 1.5)
    assert row["return_vs_baseline"] == pytest.approx(
        np.mean(returns_of(mixed, "none", 1.5) - returns_of(mixed, "none"))
    )


def test_the_best_cell_neither_sees_the_future_nor_wins_by_skipping_a_hard_run():
    class Stub:
        runs = pd.DataFrame(
            [("steady", 0, -1, 3), ("steady", 1, -100, 3), ("lucky", 0, -2, 1), ("seer", 0, 0, "perfect")],
            columns=["cell", "run", "return", "scenarios"],
        ).assign(status="ok", group="g", policy="lookahead")
        runs.loc[len(runs)] = ("oracle", 0, 0, None, "ok", "g", "optimum")
        runs.loc[len(runs)] = ("oracle", 1, 0, None, "ok", "g", "optimum")

    assert best_cells(Stub) == {"g": "steady"}


@pytest.mark.parametrize(
    ("choice", "message"),
    [("none", "KEY=VALUE"), ("polcy=none", "Did you mean 'policy'"), ("policy=nne", "Did you mean 'none'")],
)
def test_a_baseline_that_fits_no_cell_is_refused(mixed, choice, message):
    with pytest.raises(InputError, match=message):
        paired_sheet(mixed, [choice])


def test_totals_are_the_undiscounted_sums_of_the_steps(mixed):
    row = row_of(totals_sheet(mixed).frame, "p.py:Flaky", 1.5)
    steps = pd.concat([mixed.steps(row["cell"], run) for run in (0, 2)])
    curtailed = {name: (steps[f"{name}.potential_mw"] - steps[f"{name}.delivered_mw"]).sum() / 4 for name in "bc"}
    assert row["days"] == pytest.approx(32 / 96)
    assert row["unsafe_hours"] == steps["unsafe"].sum() / 4 > 0
    assert row["total_cost_eur"] + row["total_penalty_eur"] == pytest.approx(-steps["reward"].sum())
    assert row["curtailed_mwh"] == pytest.approx(sum(curtailed.values()))
    generators = generators_sheet(mixed).frame
    generators = generators[(generators["policy"] == "p.py:Flaky") & (generators["scale.wind"] == 1.5)]
    assert dict(zip(generators["generator"], generators["sum_mwh"], strict=True)) == pytest.approx(curtailed)


def test_times_are_quantiles_over_all_steps_and_blank_with_no_solver(mixed):
    (table,) = times_sheet(mixed).tables()
    none, busy = (dict(zip(table.header, row, strict=True)) for row in table.rows[:2])
    assert (none["median"], busy["median"], busy["max"]) == ("–", "8.50", "16.0")


def test_hosting_is_against_installed_power(mixed):
    assert hosting_sheet(mixed).frame["wind.installed_mw"].tolist() == [5] * 4 + [7.5] * 4


def test_csv_holds_figures_in_full(mixed):
    rows = list(csv.DictReader(io.StringIO(returns_sheet(mixed).csv())))
    assert float(rows[0]["return"]) == pytest.approx(returns_of(mixed, "none").mean(), rel=1e-14)
    assert (rows[3]["runs"], rows[3]["failed"], rows[3]["return"]) == ("0", "3", "")


def test_one_run_of_one_cell_has_no_intervals_and_no_pairs(campaign):
    tables = comparison_tables(campaign(policy="none", runs=1))
    assert [table.title for table in tables] == ["Returns, €: feeder", "Decision time a step, ms: feeder"]
    assert "±" not in tables[0].header


def test_many_swept_keys_wrap_and_leave_the_figures_whole(capsys):
    keys = ["case", "policy", *(f"long_key_{index}" for index in range(9))]
    frame = pd.DataFrame({key: ["same", "same"] if key == "case" else ["first", "second"] for key in keys})
    frame["x"], frame["x_ci95"] = [-123456789.0, 0.2], [1234567.0, 0.0]
    (table,) = Sheet("x", "X", frame, keys, estimate("x", "x") * 3, "").tables()
    print_table(table.header, table.rows, table.title, table.text_columns)
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 100
    assert printed.count("-123,456,789") == printed.count("1,234,567") == 3


def test_a_small_figure_is_not_shown_as_zero():
    frame = pd.DataFrame({"case": "c", "x": [5000, 0.2, -0.2, 0, np.nan]})
    (table,) = Sheet("x", "X", frame, ["case"], [Column("x", "x")], "").tables()
    assert [row[0] for row in table.rows] == ["5,000", "<1", ">-1", "0", "–"]


@pytest.mark.parametrize(
    ("cases", "each", "sizes"), [(3, 33, [33] * 3), (3, 2, [6]), (1, 100, [34, 34, 32]), (1, 1, [1])]
)
def test_tables_are_split_to_fit_a_page(cases, each, sizes):
    cells = pd.DataFrame({"case": np.repeat(range(cases), each)})
    assert [len(rows) for _, rows in parts(cells)] == sizes


@pytest.mark.parametrize(
    ("value", "text"), [(12345.6, "12,346"), (1.234, "1.23"), (99.96, "100"), (-0.0123, "-0.012"), (2e-7, "2e-07")]
)
def test_numbers(value, text):
    assert number(value) == text
