"""Users' own functions: finding, importing and calling them. Nothing they return is trusted."""
