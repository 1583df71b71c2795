from pathlib import Path

import numpy as np
import pytest

from anmctl.errors import InputError
from anmctl.formats.document import Document
from anmctl.formats.tree_file import read_tree
from anmctl.studies.day_ahead.figures import tree_figure
from anmctl.studies.day_ahead.spec import read_day_ahead_study
from anmctl.studies.tree.method import build_tree
from tests.studies.campaign.dated_case import AUTUMN, market, write_market_case


def test_a_tree_has_the_step_and_date_of_its_case_and_a_day_takes_its_prices_from_them(tmp_path):
    case = write_market_case(
        tmp_path, AUTUMN, prices={"market": {"series": "prices.csv", "column": "spot"}}, batteries=[]
    )
    (tmp_path / "spec.yaml").write_text("case: case.yaml\nstart: 2030-10-27 01:00\nhorizon: 8\nscenarios: 1\n")
    build_tree(tmp_path / "spec.yaml").save(tmp_path / "tree.json")
    tree = read_tree(tmp_path / "tree.json")
    assert (tree.step_minutes, tree.first_minute, tree.start) == (60, 60, "2030-10-27T01:00:00+02:00")

    def day_of(**keys):
        keys |= {"case": str(case), "tree": str(tmp_path / "tree.json")}
        return read_day_ahead_study(Document(Path("day.yaml"), keys)).day

    prices = market(77)[5 + 25 :][:8]
    assert prices.min() < 0
    assert -day_of().problem.units.cost[:, 0, 1] == pytest.approx(np.maximum(prices, 1))
    assert "Europe/Brussels" in tree_figure(day_of(), 0).axes[0].get_xlabel()
    with pytest.raises(InputError, match="does not say which day"):
        day_of(first_quarter=4)
    with pytest.raises(InputError, match="leaves every period within them"):
        day_of(start="2030-10-28 20:00")
