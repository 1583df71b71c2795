"""Seeded pandapower nets, with every kind of transformer and tap, open switches, and stored options."""

import numpy as np
import pandapower as pp

OPTIONS = {
    "calculate_voltage_angles": [False, True],
    "trafo_model": ["pi", "t"],
    "trafo3w_losses": ["mv", "lv", "star"],
    "switch_rx_ratio": [0.5, 5],
    "consider_line_temperature": [True],
    "neglect_open_switch_branches": [True],
    "enforce_p_lims": [True],
    "enforce_q_lims": [True],
}


def random_net(seed):
    rng = np.random.default_rng(seed)
    net = pp.create_empty_network(sn_mva=_pick(rng, [1, 100]), f_hz=_pick(rng, [50, 60]))
    grid = pp.create_bus(net, 110)
    pp.create_ext_grid(net, grid, vm_pu=rng.uniform(1, 1.04), va_degree=rng.uniform(-20, 20))
    busbars = [pp.create_bus(net, vn_kv) for vn_kv in (20, 20, 10)]
    _add_transformer(net, rng, grid, busbars[0], 25)
    _add_three_windings(net, rng, grid, *busbars[1:])
    feeders = [_add_feeder(net, rng, busbar) for busbar in busbars]
    low = pp.create_bus(net, 0.4)
    _add_transformer(net, rng, feeders[0], low, 0.63)
    pp.create_load(net, low, rng.uniform(-0.4, 0.4), 0.1)
    pp.create_switch(net, feeders[0], _add_line(net, rng, feeders[0], feeders[1]), "l", closed=False)
    beyond = pp.create_bus(net, net.bus.vn_kv[feeders[2]])
    pp.create_switch(net, feeders[2], beyond, "b", z_ohm=_pick(rng, [0, 0.2]))
    pp.create_load(net, beyond, 0.5, 0.1)
    if rng.random() < 0.2:
        pp.create_switch(net, _pick(rng, busbars[1:]), 0, "t3", closed=False)
    if rng.random() < 0.3:
        net.line["alpha"] = rng.uniform(0.003, 0.005, len(net.line))
    pp.set_user_pf_options(net, **{key: _pick(rng, values) for key, values in OPTIONS.items() if rng.random() < 0.4})
    return net


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _taps(rng, sides, kinds):
    kind = _pick(rng, kinds)
    degrees = _pick(rng, [0.0, 0.0, np.nan, 1.0])
    return {
        "tap_side": _pick(rng, sides),
        "tap_changer_type": kind,
        "tap_neutral": _pick(rng, [0, 2]),
        "tap_min": -6,
        "tap_max": 6,
        "tap_pos": int(rng.integers(-3, 4)),
        "tap_step_percent": np.nan if kind == "Ideal" and degrees == 1 else _pick(rng, [1.25, -1.0]),
        "tap_step_degree": degrees,
    }


def _add_transformer(net, rng, hv_bus, lv_bus, sn_mva):
    pp.create_transformer_from_parameters(
        net,
        hv_bus,
        lv_bus,
        sn_mva,
        vn_hv_kv=net.bus.vn_kv[hv_bus] * rng.uniform(0.97, 1.06),
        vn_lv_kv=net.bus.vn_kv[lv_bus] * rng.uniform(1, 1.06),
        vkr_percent=rng.uniform(0.2, 1),
        vk_percent=rng.uniform(4, 12),
        pfe_kw=sn_mva * rng.uniform(0, 2),
        i0_percent=rng.uniform(0, 0.5),
        shift_degree=_pick(rng, [0, 30, 150]),
        parallel=_pick(rng, [1, 2]),
        df=_pick(rng, [1, 0.8]),
        **_taps(rng, ["hv", "lv"], ["Ratio", "Ratio", "Symmetrical", "Ideal", None]),
    )


def _add_three_windings(net, rng, hv_bus, mv_bus, lv_bus):
    nameplate = {}
    for side, bus in (("hv", hv_bus), ("mv", mv_bus), ("lv", lv_bus)):
        nameplate[f"vn_{side}_kv"] = net.bus.vn_kv[bus] * rng.uniform(0.98, 1.05)
        nameplate[f"sn_{side}_mva"] = rng.uniform(10, 40)
        nameplate[f"vk_{side}_percent"] = rng.uniform(7, 14)
        nameplate[f"vkr_{side}_percent"] = rng.uniform(0.03, 0.4)
    at_star_point = rng.random() < 0.3
    pp.create_transformer3w_from_parameters(
        net,
        hv_bus,
        mv_bus,
        lv_bus,
        pfe_kw=rng.uniform(0, 40),
        i0_percent=rng.uniform(0, 0.8),
        shift_mv_degree=_pick(rng, [0, 150]),
        shift_lv_degree=_pick(rng, [0, 150]),
        tap_at_star_point=at_star_point,
        **nameplate,
        **_taps(rng, ["hv", "mv", "lv"], ["Ratio", "Symmetrical"] if at_star_point else ["Ratio", "Ideal", None]),
    )
    if rng.random() < 0.3:
        net.trafo3w["loss_side"] = _pick(rng, ["hv", "mv", "lv", "star"])


def _add_line(net, rng, start, end):
    length_km = rng.uniform(0.5, 3)
    celsius = rng.uniform(0, 80)
    return pp.create_line_from_parameters(
        net, start, end, length_km, 0.2, 0.12, 250, rng.uniform(0.2, 0.4), temperature_degree_celsius=celsius
    )


def _add_feeder(net, rng, busbar):
    """Returns its far end, whose nominal voltage may not be quite the busbar's."""
    end = pp.create_bus(net, net.bus.vn_kv[busbar] * _pick(rng, [1, 1, 1.05]))
    _add_line(net, rng, busbar, end)
    pp.create_load(net, end, rng.uniform(0, 5), rng.uniform(0, 1.5))
    limits = {"max_p_mw": 2, "min_q_mvar": -0.3, "max_q_mvar": 0.3}
    pp.create_sgen(net, end, rng.uniform(0, 4), rng.uniform(-1, 1), scaling=0.9, **limits)
    return end
