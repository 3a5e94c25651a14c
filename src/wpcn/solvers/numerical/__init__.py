"""The optimum of any smooth problem, by SciPy's SLSQP. It is not certified."""
