"""What `exo bench` measures: each of ours beside its baseline, on the same recorded inputs."""
