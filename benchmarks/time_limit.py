"""No decision passes `time_limit_s` by more than a fifth, on a grid where many would take far longer.

Two long low-voltage feeders carry 60 controllable roofs and 60 flexible homes. The limit is on the wall clock, so this
needs an idle machine.
"""

from pathlib import Path

from anmctl.formats.case.file import CaseFile
from anmctl.formats.document import Document
from anmctl.planning.settings import PlanSettings
from anmctl.policies.lookahead import Lookahead
from anmctl.policies.rollout import rollout
from anmctl.simulation.case import Case
from anmctl.simulation.simulator import Simulator
from benchmarks.harness import Targets

SECTIONS = 60  # a feeder
MORNING_ROW = 34
STEPS = 5
SETTINGS = [
    PlanSettings(network, time_limit_s=limit_s) for limit_s in (0.5, 2) for network in ("linear", "socp", "ac")
] + [PlanSettings("linear", "pyomo", time_limit_s=2)]


def long_feeders() -> Case:
    names = [f"{feeder}{section}" for feeder in "ab" for section in range(SECTIONS)]
    upstream = ["busbar", *names[: SECTIONS - 1], "busbar", *names[SECTIONS:-1]]
    line = {"r_pu": 0.012, "x_pu": 0.008, "rating_mva": 0.6}
    transformer = {"from_bus": "grid", "to_bus": "busbar", "r_pu": 0.01, "x_pu": 0.05, "rating_mva": 1}
    flex = {"fee_eur": 0.001, "signal_mw": [0.0004] * 4 + [-0.0004] * 4}
    control = {"price": "market", "q_min_mvar": -0.01, "q_max_mvar": 0.01}
    data = {
        "format": "anmctl-case/1",
        "name": "long feeders",
        "base_mva": 1,
        "slack": {"bus": "grid"},
        "prices": {"market": [50] * 24},
        "loss_price": "market",
        "processes": {"demand": {"model": "builtin:demand"}, "sun": {"model": "builtin:sun"}},
        "buses": [
            {"name": bus, "vn_kv": 0.4, "vm_min_pu": 0.95, "vm_max_pu": 1.05} for bus in ["grid", "busbar", *names]
        ],
        "branches": [transformer] + [line | {"from_bus": a, "to_bus": b} for a, b in zip(upstream, names, strict=True)],
        "loads": [
            {"name": f"home {bus}", "bus": bus, "process": "demand", "scale_mw": 0.002, "flex": flex}
            for bus in names[::2]
        ],
        "generators": [
            {"name": f"roof {bus}", "bus": bus, "process": "sun", "scale_mw": 0.08, "control": control}
            for bus in names[1::2]
        ],
    }
    return CaseFile.of(Document(Path("long-feeders.yaml"), data)).build("high")


def main() -> None:
    case, targets = long_feeders(), Targets()
    for settings in SETTINGS:
        policy = Lookahead(case, settings=settings)
        next(rollout(Simulator(case, 1, first_row=MORNING_ROW), policy))  # loads the compiled code
        steps = list(rollout(Simulator(case, STEPS, first_row=MORNING_ROW), policy))
        stopped = sum(step.decision.status == "time_limit" for step in steps)
        longest_s = max(step.decision_ms for step in steps) / 1e3
        name = (
            f"{settings.engine} {settings.network}, {settings.time_limit_s:g} s, met by {stopped} of {STEPS} decisions"
        )
        targets.at_most(f"{name}: the longest ÷ the limit", longest_s / settings.time_limit_s, 1.2)
    targets.finish()


if __name__ == "__main__":
    main()
