"""Whether a run matches the committed one."""

import json

import numpy as np
import pandas as pd

from wpcn.claims.verdict import Finding, NotRun, Results, claim, grade
from wpcn.plots.views import view

# Another CPU rounds the last bit differently. From K = 4 on, that sends the ellipsoid method along
# another path in many draws, so its mean loss gets the width of its own 95% interval in Fig. 2.
RATE_RTOL, LOSS_ATOL, TIME_FACTOR = 5e-3, 2e-2, 3.0


@claim(
    "reference",
    "This run matches figures/reference/.",
    rule="Holds if every mean throughput is within 0.5% of the reference's, every mean relative "
    "loss within 0.02, and the ellipsoid method's time over Algorithm 1's within a factor of 3. "
    "With conditions if only the time ratios differ. Not run for another configuration.",
)
def reference(results: Results) -> Finding:
    try:
        stored = json.loads((results.reference / "provenance.json").read_bytes())["studies"]
        tables = {name: pd.read_csv(results.reference / f"{name}.csv") for name in stored}
    except (OSError, ValueError, KeyError):
        raise NotRun(
            "The reference results are missing or damaged. Restore them from git."
        ) from None

    rate, loss, time = [0.0], [0.0], [1.0]
    for name, theirs in tables.items():
        study = results.studies.get(name)
        if study is None or [study.plan.plot, [at.record for at in study.plan.points]] != [
            stored[name][k] for k in ("plot", "points")
        ]:
            raise NotRun(f"The configuration of {name} differs from the reference's.")
        ours = view(study)
        keys = [key for key in (*study.plan.swept, "allocator", "user") if key in ours]
        ours, theirs = ours.set_index(keys), theirs.set_index(keys)
        loss += list((ours["mean_relative_loss"] - theirs["mean_relative_loss"]).abs())
        if "mean_rate" in ours:
            rate += list((ours["mean_rate"] / theirs["mean_rate"] - 1).abs())
        if "mean_time_s" in ours:
            times = (ours["mean_time_s"] / theirs["mean_time_s"]).unstack("allocator")
            if {"ellipsoid", "fixed_point"} <= set(times):
                change = times["ellipsoid"] / times["fixed_point"]
                time += list(np.maximum(change, 1 / change))

    worst = {
        "rate_difference": np.max(rate),
        "loss_difference": np.max(loss),
        "time_factor": np.max(time),
    }
    agree = worst["rate_difference"] <= RATE_RTOL and worst["loss_difference"] <= LOSS_ATOL
    return Finding(
        grade(agree and worst["time_factor"] <= TIME_FACTOR, agree),
        "Throughputs differ by at most {rate_difference:.1g} (relative), losses by "
        "{loss_difference:.1g}, and time ratios by a factor of {time_factor:.2f}.".format(**worst),
        worst,
    )
