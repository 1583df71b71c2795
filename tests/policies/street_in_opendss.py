"""The built-in street, written anew as an OpenDSS script from the keys of its file."""

import yaml

from anmctl.formats.shipped import shipped_folder
from tests.formats.importing.random_circuits import OpenDss

CONSTANT_POWER = "kv=0.23094 vminpu=0.5 vmaxpu=2 vlowpu=0.1"


def replayed(case, steps, folder):
    """For each step of a run, OpenDSS's voltages at the powers that the orders allowed."""
    keys = yaml.safe_load((shipped_folder("cases") / "street.yaml").read_text("utf-8"))
    (folder / "street.dss").write_text("\n".join(_script(keys)), "utf-8")
    theirs = OpenDss(folder / "street.dss")
    for step in steps:
        sources = case.drivers.sources(step.after.history[-1])
        demand_mw = sources[case.loads.source] * case.loads.scale_mw
        for index, (load, mw) in enumerate(zip(keys["loads"], demand_mw, strict=True)):
            theirs.dss(f"edit load.home{index} kw={1e3 * mw} kvar={1e3 * mw * load['tan_phi']}")
        allowed = zip(case.potential_mw(sources), step.decision.action.p_max_mw, strict=True)
        for index, (potential_mw, limit_mw) in enumerate(allowed):
            theirs.dss(f"edit load.roof{index} kw={-1e3 * min(potential_mw, limit_mw)} kvar=0")
        yield theirs.step(case.network.bus_names)


def _script(keys):
    (transformer,) = keys["transformers"]
    kva = 1e3 * transformer["mva"]
    yield f"new circuit.street bus1=grid basekv=20 pu={keys['slack']['vm_pu']} r1=0 x1=1e-6 r0=0 x0=1e-6"
    yield f"new transformer.t buses=[grid 0] conns=[delta wye] kvs=[20 0.4] kvas=[{kva} {kva}] leadlag=lead"
    yield f"~ xhl={transformer['x_pct']} %rs={[winding['r_pct'] for winding in transformer['windings']]}"
    for index, line in enumerate(keys["lines"]):
        yield f"new line.l{index} bus1={line['from_bus']} bus2={line['to_bus']} length={line['length_km']} c1=0 c0=0"
        yield f"~ r1={line['r_ohm']} x1={line['x_ohm']} r0={line['r0_ohm']} x0={line['x0_ohm']}"
    for section, name in (("loads", "home"), ("generators", "roof")):
        for index, device in enumerate(keys[section]):
            yield f"new load.{name}{index} phases=1 bus1={device['bus']}.{device['phases'][0]} kw=1 {CONSTANT_POWER}"
    yield "set voltagebases=[20 0.4]"
    yield "calcvoltagebases"
