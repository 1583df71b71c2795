"""A user's program, which notes all that the release's docs/api.md and docs/gymnasium.md let it see.

It runs in a folder of the release's files. The release's own notes are `written/api.json` and `written/gymnasium.json`.
"""

from functools import reduce

import numpy as np

import anmctl
from tests.promises.pages import listed_attributes
from tests.promises.released import API_PAGE

PUBLIC = listed_attributes(API_PAGE)
STEPS = 7

# The arguments of `load_case`, and of `Simulator`.
RUNS = {
    "every device": ({"case": "valley.yaml", "flex": "high"}, {}),
    "scaled": ({"case": "valley.yaml", "scale": {"wind": 1.2, "river": 0.5}}, {"seed": 3, "run": 2}),
    "built-in": ({"case": "case5", "flex": "none"}, {"seed": 5}),
    "imported": ({"case": "imported", "flex": "high"}, {}),
    "fitted": ({"case": "fitted.yaml"}, {"first_row": 90}),
}


def noted(value):
    """A value as JSON can hold it. An array keeps its kind and its shape."""
    if isinstance(value, np.ndarray) and value.ndim:
        parts = np.stack([value.real, value.imag]) if np.iscomplexobj(value) else value
        return {"array": f"{value.dtype.kind}{value.shape}", "values": noted(parts.ravel().tolist())}
    if isinstance(value, list | tuple):
        return [noted(each) for each in value]
    value = np.asarray(value).item()
    return float(f"{value:.9g}") if isinstance(value, float) else value


def public_data(path, root):
    """The listed attributes of an object such as `Case.loads`, less its methods and the objects that it leads to."""
    owner = reduce(getattr, path.split(".")[1:], root)
    leads_on = {"case", "state", "last_action"}
    values = {name: getattr(owner, name) for name in PUBLIC[path] if f"{path}.{name}" not in PUBLIC}
    return {name: noted(value) for name, value in values.items() if not callable(value) and name not in leads_on}


def orders(case, state):
    """Uses every lever, at times beyond its range."""
    swing = (-1.2, 0.5, 1.5)[state.step % 3]
    action = anmctl.Action.idle(case)
    action.p_max_mw[:1] = abs(swing) * 0.6 * case.generators.scale_mw[:1]
    action.q_mvar[:] = 0.2 * swing * case.generators.scale_mw
    action.activate[:] = state.devices.flex_left == 0
    action.battery_mw[:] = swing * case.batteries.charge_mw
    action.battery_mvar[:] = -0.2 * swing
    action.tap_move[:] = round(swing) * case.taps.max_moves
    return action


def simulate(name):
    case_arguments, run_arguments = RUNS[name]
    case = anmctl.load_case(**case_arguments)
    notes = {path: public_data(path, case) for path in PUBLIC if path.startswith("Case")}

    simulator = anmctl.Simulator(case=case, steps=STEPS, **run_arguments)
    notes["first Simulator"] = public_data("Simulator", simulator)
    notes["first State.devices"] = public_data("State.devices", simulator.state)
    notes["first Outcome"] = public_data("Outcome", anmctl.measure(case=case, state=simulator.state))
    notes["idle Action"] = public_data("Action", anmctl.Action.idle(case=case))

    outcomes = []
    while not simulator.done:
        forecast = simulator.forecaster().sample(horizon=2, samples=3)
        outcomes.append(simulator.step(action=orders(simulator.case, simulator.state)))
    state = simulator.state
    return notes | {
        "rewards": noted([outcome.reward for outcome in outcomes]),
        "Simulator": public_data("Simulator", simulator),
        "State": public_data("State", state),
        "State.devices": public_data("State.devices", state),
        "Action": public_data("Action", state.last_action),
        "Outcome": public_data("Outcome", outcomes[-1]),
        "measured Outcome": public_data("Outcome", anmctl.measure(case, state)),
        "Forecast": public_data("Forecast", forecast),
    }


def play(name):
    import gymnasium

    from anmctl.gym import GridEnv, VectorGridEnv

    valley = anmctl.load_case("valley.yaml", flex="high")
    make, options = {
        "single": (lambda: GridEnv(case=valley, steps=4), None),
        "chosen run": (lambda: gymnasium.make("anmctl/Grid-v0", case="case5", steps=4), {"run": 3}),
        "random days": (lambda: GridEnv("fitted.yaml", steps=4, random_days=True), None),
        "vector": (lambda: VectorGridEnv(case=valley, num_envs=2, steps=4, random_days=False), None),
        "chosen runs": (lambda: gymnasium.make_vec("anmctl/Grid-v0", 2, case="valley.yaml", steps=4), {"run": [5, 0]}),
    }[name]
    env = make()
    notes = {
        "case": env.unwrapped.case.name,
        "action_names": noted(list(env.unwrapped.action_names)),
        "observation_names": noted(list(env.unwrapped.observation_names)),
    }
    for key, space in (("action_space", env.action_space), ("observation_space", env.observation_space)):
        notes[key] = noted([space.shape, space.dtype.name, space.low.min(), space.high.max()])

    observation, info = env.reset(seed=0, options=options)
    notes["reset"] = [noted(observation), noted(info["action_mask"])]
    entries = np.arange(np.prod(env.action_space.shape)).reshape(env.action_space.shape)
    for step in range(6):  # into the next episode
        observation, reward, terminated, truncated, info = env.step(1.3 * np.cos(entries + 2 * step))
        notes[f"step {step}"] = noted([observation, reward, terminated, truncated, info["action_mask"]])
        if step == 2:
            notes["info"] = {key: noted(value) for key, value in info.items()}
        if isinstance(env, gymnasium.Env) and truncated:
            notes["second reset"] = noted(env.reset()[0])
    return notes


EPISODES = ("single", "chosen run", "random days", "vector", "chosen runs")
