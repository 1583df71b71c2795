"""From an experiment spec to cases and policies that are ready to run, for every study that takes one."""
