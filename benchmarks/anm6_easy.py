"""Our look-ahead against gym-anm's two MPC agents, inside its own ANM6-Easy, scored by its discounted reward.

Each pair has the same seeds, forecasts and horizon. The settings of both sides were chosen on other seeds: see
docs/lookahead.md.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from gym_anm import MPCAgentConstant, MPCAgentPerfect
from gym_anm.envs import ANM6Easy

from benchmarks.anm6_agent import LookaheadAgent
from benchmarks.harness import Targets, timed

LEAST_SPEED_UP = 5


class Contest(NamedTuple):
    rival: Any
    horizon: int
    their_margin: float
    our_margin: float
    end_value: float


CONTESTS = {
    "constant": Contest(MPCAgentConstant, horizon=16, their_margin=0.94, our_margin=0.94, end_value=1.0),
    "perfect": Contest(MPCAgentPerfect, horizon=32, their_margin=0.94, our_margin=0.97, end_value=0.0),
}


class Score(NamedTuple):
    discounted_return: float
    decision_s: float


def score(env: ANM6Easy, agent: Any, seed: int, steps: int) -> Score:
    env.reset(seed=seed)
    agent.act(env)  # it compiles at the first call
    total = 0.0
    seconds = 0.0
    for step in range(steps):
        spent_s, action = timed(agent.act, env)
        _, reward, *_ = env.step(action)
        total += env.gamma**step * reward
        seconds += spent_s
    return Score(total, seconds / steps)


def mean_score(label: str, env: ANM6Easy, agent: Any, seeds: list[int], steps: int) -> Score:
    scores = [score(env, agent, seed, steps) for seed in seeds]
    mean = Score(*np.mean(scores, axis=0))
    each = ", ".join(f"{each.discounted_return:.2f}" for each in scores)
    print(f"{label}: return {mean.discounted_return:.2f} ({each}); {1e3 * mean.decision_s:.1f} ms", flush=True)
    return mean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--forecasts", nargs="+", choices=CONTESTS, default=CONTESTS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--steps", type=int, default=288, help="of each rollout")
    options = parser.parse_args()
    targets = Targets()
    env = ANM6Easy()
    for name in options.forecasts:
        contest = CONTESTS[name]
        rival = contest.rival(env.simulator, env.action_space, env.gamma, contest.their_margin, contest.horizon)
        agent = LookaheadAgent(rival, contest.our_margin, contest.end_value)
        theirs = mean_score(f"{name} forecasts, gym-anm's MPC", env, rival, options.seeds, options.steps)
        ours = mean_score(f"{name} forecasts, our look-ahead", env, agent, options.seeds, options.steps)
        targets.at_least(
            f"{name} forecasts, our return less theirs", ours.discounted_return - theirs.discounted_return, 0
        )
        if name == "perfect":
            targets.at_least("perfect forecasts, times faster", theirs.decision_s / ours.decision_s, LEAST_SPEED_UP)
    targets.finish()


if __name__ == "__main__":
    main()
