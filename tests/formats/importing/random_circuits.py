"""Seeded OpenDSS scripts with a little of everything that can be imported, and OpenDSS's own solutions of a script."""

import math

import numpy as np

MV_KV = 12.47
MV_PHASE_KV = MV_KV / math.sqrt(3)

HEAD = """
clear
set defaultbasefrequency={hz}
new circuit.random basekv=69 pu={pu} angle={angle} mvasc3={mvasc} mvasc1={mvasc}
new transformer.sub buses=[sourcebus sub] conns=[delta wye] kvs=[69 12.47] kvas=[8000 8000] xhl=7 leadlag={leadlag}
new linecode.three nphases=3 units=km rmatrix=[.21|.1 .22|.09 .1 .21] xmatrix=[.63|.31 .65|.26 .24 .64]
~ cmatrix=[9|-3 9|-2 -1 8] normamps=300
new linecode.two nphases=2 units=km rmatrix=[.8|.13 .82] xmatrix=[.84|.28 .83]
new linecode.one nphases=1 units=km rmatrix=[.82] xmatrix=[.83]
new linecode.four nphases=4 units=km rmatrix=[.25|.05 .25|.05 .05 .25|.05 .05 .05 .4]
~ xmatrix=[.75|.68 .75|.66 .68 .75|.68 .66 .68 .77] normamps=250
new wiredata.acsr gmrac=0.0244 diam=0.721 rac=0.306 runits=mi radunits=in gmrunits=ft normamps=530
new linegeometry.pole nconds=4 nphases=3 reduce=yes cond=1 wire=acsr x=-4 h=28 units=ft cond=2 wire=acsr x=-1.5 h=28
~ cond=3 wire=acsr x=3 h=28 cond=4 wire=acsr x=0 h=24
new loadshape.home npts=24 interval=1 mult={home}
new loadshape.shop npts=48 minterval=30 mult={shop} qmult={shop_q}
new loadshape.sun npts=24 interval=1 mult={sun}
new xycurve.efficiency npts=4 xarray=[.1 .2 .4 1] yarray=[.86 .9 .93 .97]
"""


def random_script(seed):
    rng = np.random.default_rng(seed)
    sun = np.sin(np.pi * (np.arange(24) - 5) / 14).clip(0).round(3)
    lines = [
        HEAD.format(
            hz=rng.choice([50, 60]),
            pu=rng.uniform(1, 1.04),
            angle=rng.choice([0, 30]),
            mvasc=rng.uniform(300, 3000),
            leadlag=rng.choice(["lead", "lag"]),
            sun=sun.tolist(),
            **{name: rng.uniform(0.2, 1.2, size).round(3).tolist() for name, size in _SHAPES.items()},
        ),
        *_regulators(rng),
    ]
    phases = {"m0": [1, 2, 3]}
    for index in range(1, int(rng.integers(8, 16))):
        parent = "m0" if index == 1 else rng.choice(list(phases)[-4:])
        count = 3 if index < 4 else int(rng.integers(1, len(phases[parent]) + 1))
        own = phases[f"m{index}"] = sorted(rng.choice(phases[parent], count, replace=False).tolist())
        kind = (
            "geometry=pole" if count == 3 and rng.random() < 0.4 else f"linecode={['one', 'two', 'three'][count - 1]}"
        )
        ends = f"bus1={_bus(parent, own)} bus2={_bus(f'm{index}', own)}"
        lines.append(f"new line.l{index} phases={count} {ends} {kind} length={rng.uniform(0.3, 3)} units=km")
        lines += _devices(rng, f"m{index}", own)
    lines += [*_centre_tap(rng), *_four_wires(rng), *_other_transformer(rng), *_capacitors(rng)]
    lines += ["new line.tie bus1=m0 bus2=m3 linecode=three length=2 units=km", "open line.tie 2" * (seed % 2)]
    lines += [f"set loadmult={rng.choice([1, 0.8, 1.3])}", "set voltagebases=[69 12.47 4.16 0.4 0.208]", "calcv"]
    return "\n".join(lines) + "\n"


_SHAPES = {"home": 24, "shop": 48, "shop_q": 48}


def _bus(name, phases):
    return ".".join(map(str, [name, *phases]))


def _regulators(rng):
    relay = f"winding=2 vreg={rng.uniform(118, 122)} band=1.5 ptratio=60 ctprim=100 r={rng.uniform(2, 4)} x=2"
    if rng.random() < 0.4:
        yield "new transformer.reg buses=[sub m0] kvs=[12.47 12.47] kvas=[8000 8000] xhl=0.01 %loadloss=0.001"
        yield f"new regcontrol.reg transformer=reg {relay} ptphase={rng.integers(1, 4)}"
        return
    for phase in (1, 2, 3):
        windings = f"buses=[sub.{phase} m0.{phase}] kvs=[7.2 7.2] kvas=[3000 3000]"
        yield f"new transformer.reg{phase} phases=1 {windings} xhl=0.01"
        yield f"new regcontrol.reg{phase} transformer=reg{phase} {relay}"


def _load_keys(rng, kw):
    model = rng.choice([1, 2, 3, 4, 5, 7, 8])
    lowest = rng.choice([0.85, 0.95, 1.0])
    band = "vminpu=0.7 vmaxpu=1.3" if model in (3, 4) else f"vminpu={lowest} vmaxpu={lowest + rng.choice([0.02, 0.1])}"
    shape = rng.choice(["", "daily=home", "yearly=shop", "daily=home status=fixed"])
    laws = "cvrwatts=0.8 cvrvars=3 zipv=[.3 .3 .4 .5 .1 .4 0]"
    return f"kw={rng.uniform(0.3, 1) * kw} pf={rng.uniform(0.85, 1)} model={model} {band} {shape} {laws}"


def _devices(rng, bus, phases):
    if len(phases) > 1 and rng.random() < 0.5:
        place = f"phases={3 if len(phases) == 3 else 1} bus1={_bus(bus, phases)} conn=delta kv={MV_KV}"
    else:
        place = f"phases={len(phases)} bus1={_bus(bus, phases)} kv={MV_KV if len(phases) > 1 else MV_PHASE_KV}"
    yield f"new load.{bus} {place} {_load_keys(rng, 150 * len(phases))}"
    kind = rng.integers(5)
    if kind == 0:
        panel = f"pmpp=200 kva={rng.choice([170, 250])} pf={rng.choice([1, 0.95, -0.9])} effcurve=efficiency"
        yield f"new pvsystem.pv{bus} {place} {panel} daily=sun {rng.choice(['', 'pfpriority=y', 'wattpriority=y'])}"
    elif kind == 1:
        yield f"new generator.g{bus} {place} kw=120 pf=0.97 model={rng.choice([1, 2])} daily=home"
    elif kind == 2:
        state = rng.choice(["idling", "discharging"])
        yield f"new storage.s{bus} {place} kwrated=50 kva=50 kwhrated=100000 state={state}"


def _centre_tap(rng):
    phase = rng.integers(1, 4)
    yield f"new transformer.pole phases=1 windings=3 buses=[m2.{phase} home.1.0 home.0.2] kvs=[7.2 .12 .12]"
    yield "~ kvas=[50 50 50] %rs=[.6 1.2 1.2] xhl=2.04 xht=2.04 xlt=1.36 %imag=0.5 %noloadloss=0.2"
    yield f"new load.lamps phases=1 bus1=home.1 kv=0.12 {_load_keys(rng, 8)}"
    yield f"new load.oven phases=1 bus1=home.1.2 kv=0.24 {_load_keys(rng, 20)}"


def _four_wires(rng):
    yield "new transformer.street buses=[m3 street.1.2.3.4] conns=[delta wye] kvs=[12.47 0.4] kvas=[250 250] xhl=4"
    yield f"new reactor.earth phases=1 bus1=street.4 bus2=street.0 r={rng.uniform(1, 10)} x=0.01"
    yield "new line.street phases=4 bus1=street.1.2.3.4 bus2=houses.1.2.3.4 linecode=four length=0.2 units=km"
    for phase in (1, 2, 3):
        yield f"new load.house{phase} phases=1 bus1=houses.{phase}.4 kv=0.23 {_load_keys(rng, 30)}"


def _other_transformer(rng):
    conns = rng.choice(["wye wye delta", "delta wye wye", "wye wye wye", "delta wye delta"])
    yield f"new transformer.works windings=3 buses=[m1 works shed] conns=[{conns}] kvs=[12.47 4.16 0.4]"
    yield f"~ kvas=[1000 800 300] xhl=6 xht=8 xlt=4 taps=[1.025 1 1] leadlag={rng.choice(['lead', 'lag'])}"
    yield f"new load.works bus1=works kv=4.16 {_load_keys(rng, 500)}"
    yield f"new load.shed bus1=shed conn=delta kv=0.4 {_load_keys(rng, 100)}"


def _capacitors(rng):
    yield f"new capacitor.bank bus1=m2 kv={MV_KV} kvar=450 conn={rng.choice(['wye', 'delta'])}"
    setting = rng.choice(
        ["type=kvar onsetting=350 offsetting=-350", "type=current ctratio=1 onsetting=60 offsetting=25"]
    )
    yield f"new capcontrol.bank capacitor=bank element=line.l1 terminal=1 {setting}"
    yield f"new capacitor.steps bus1=m3 kv={MV_KV} numsteps=2 kvar=[100 100]"


class OpenDss:
    """Runs a script that the test has written or copied, in its own folder."""

    def __init__(self, master, tolerance=1e-10):
        from opendssdirect import dss

        self.dss = dss.NewContext()
        for allow in ("AllowEditor", "AllowDOScmd", "AllowForms", "AllowChangeDir"):
            getattr(self.dss.Basic, allow)(False)
        self.dss(f'compile "{master}"')
        self.dss(f"set tolerance={tolerance} maxiterations=300 maxcontroliter=200")
        self.dss.Solution.Solve()

    def voltages_pu(self, names):
        circuit = self.dss.Circuit
        volts = np.array(circuit.AllBusVolts()).view(complex)
        place = {name: index for index, name in enumerate(circuit.AllNodeNames())}
        return (volts / abs(volts) * circuit.AllBusMagPu())[[place[name] for name in names]]

    def taps(self, names):
        return [self._regulator(name).TapNumber() for name in names]

    def set_taps(self, names, positions):
        for name, position in zip(names, positions, strict=True):
            self._regulator(name).TapNumber(int(position))

    def _regulator(self, name):
        self.dss.RegControls.Name(name)
        return self.dss.RegControls

    def start_series(self, step_minutes, controls="off"):
        self.dss(f"set mode=yearly number=1 stepsize={step_minutes}m controlmode={controls}")

    def step(self, names):
        self.dss.Solution.Solve()
        assert self.dss.Solution.Converged()
        return self.voltages_pu(names)

    @property
    def loss_mw(self):
        return self.dss.Circuit.Losses()[0] / 1e6
