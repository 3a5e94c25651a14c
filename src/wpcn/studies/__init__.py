"""The typed configuration, its sweeps, and the plan of a run."""
