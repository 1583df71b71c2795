"""Training libraries pass `render_mode` to every environment."""

import pytest

from anmctl import InputError

gymnasium = pytest.importorskip("gymnasium")

MAKERS = {
    "single": gymnasium.make,
    "vector": lambda name, **keys: gymnasium.make_vec(name, num_envs=2, **keys),
    "sync": lambda name, **keys: gymnasium.make_vec(name, num_envs=2, vectorization_mode="sync", **keys),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_no_rendering_may_be_asked_for(make):
    env = make("anmctl.gym:anmctl/Grid-v0", case="case5", render_mode=None)
    observation, _ = env.reset(seed=0)
    assert env.render_mode is None
    assert observation in env.observation_space


@pytest.mark.filterwarnings("ignore:.*not in the possible render_modes")
@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_rendering_is_refused_with_its_mend(make):
    with pytest.raises(InputError, match=r"'human'.*Give None"):
        make("anmctl.gym:anmctl/Grid-v0", case="case5", render_mode="human")
