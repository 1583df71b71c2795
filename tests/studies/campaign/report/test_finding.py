"""The words for each kind of outcome."""

import numpy as np
import pandas as pd

from anmctl.studies.campaign.report.finding import Standing, in_words

WEATHER = np.array([0, 500, -300, 900])


def words(**policies):
    """Each policy is its costs by run, less the weather's, and its share of unsafe steps. NaN is a failed run."""
    rows = [
        {"label": label, "policy": label, "run": run, "return": -cost, "unsafe_pct": unsafe_pct}
        | {"status": "failed" if np.isnan(cost) else "ok"}
        for label, (costs, unsafe_pct) in policies.items()
        for run, cost in enumerate(np.array(costs) + WEATHER[: len(costs)])
    ]
    return in_words(Standing.of("case33", pd.DataFrame(rows)))


def test_a_clear_winner_stands_out_of_weather_that_dwarfs_its_lead():
    assert words(none=([3725] * 4, 20), curtail=([715, 735, 715, 735], 0.4), hedged=([625] * 4, 0.1)) == (
        "On case33, hedged is the cheapest safe policy: it costs €900 a run, and passes a limit in 0.10% of steps."
        " That is €100 ± 18.4 (10%) less than curtail, and 78% less than no control; over 4 paired runs, its lead over"
        " the next cheapest is significant."
    )


def test_a_lead_within_its_interval_may_be_chance():
    text = words(curtail=([700, 500, 800, 540], 0), hedged=([625] * 4, 0))
    assert "hedged is the cheapest" in text and "passes no limit" in text
    assert text.endswith("is not significant, so it may be chance.")
    assert words(curtail=([700], 0), hedged=([600], 0)).endswith("one run says nothing of chance.")
    assert words(curtail=([700] * 4, 0), hedged=([700] * 4, 0)).endswith("hedged costs the same.")


def test_with_no_safe_policy_none_is_called_cheapest():
    text = words(none=([100] * 4, 20), hedged=([625] * 4, 3))
    assert "no policy is safe" in text and "The nearest is hedged" in text and "3.0% of steps" in text
    assert "cheapest" not in text


def test_a_cheaper_policy_that_is_unsafe_is_named_and_does_not_win():
    text = words(none=([600] * 4, 20), hedged=([625] * 4, 0))
    assert "hedged is the cheapest safe" in text and text.endswith(
        "none costs €25.0 less, but is unsafe in 20% of steps."
    )


def test_a_policy_does_not_win_by_failing_in_bad_weather():
    text = words(flaky=([630, np.nan, 630, np.nan], 0), hedged=([625] * 4, 0))
    assert "hedged is the cheapest safe policy: it costs €475 a run" in text
    assert words(flaky=([1, np.nan], 0), hedged=([625] * 2, 0)).endswith(
        "flaky costs €624 less, but failed in some runs."
    )
    assert "but failed in 1 run" in words(flaky=([1, np.nan], 0))


def test_the_same_words_reach_the_terminal_the_summary_and_the_top_of_the_page(cli, no_workers, tmp_path):
    (tmp_path / "broken.py").write_text("class Broken:\n  def __init__(self, case): pass\n  def act(self, *_): 1 / 0\n")
    policies = "policy=[none, curtail, broken.py:Broken]"
    finished = cli("bench", "tour", "--set", policies, "--set", "runs=2", "--set", "steps=8", "--out", "out")
    _, finding, warning = (tmp_path / "out" / "summary.md").read_text(encoding="utf-8").strip().split("\n\n")
    page = (tmp_path / "out" / "report" / "index.html").read_text(encoding="utf-8")
    assert finished.status == 1 and finding.startswith("On case33") and finding in finished.out
    assert page.index(finding) < page.index("<table")
    assert warning.startswith("**Warning:** 2 of 6 runs failed") and "2 of 6 runs failed" in finished.err

    only_failures = cli("simulate", "tour", "--set", "policy=broken.py:Broken", "--set", "runs=1", "--out", "none")
    assert "No run has finished" in only_failures.out
