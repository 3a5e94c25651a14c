"""Our solvers, exact to rounding. The tuned kernels are confined to this folder."""
