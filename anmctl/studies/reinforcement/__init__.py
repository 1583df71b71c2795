"""Whether to build, to manage, or both, and in which year: `reinforce`. See docs/reinforce.md."""
