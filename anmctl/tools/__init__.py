"""Commands that answer no question of their own, but prepare and check a study's inputs."""
