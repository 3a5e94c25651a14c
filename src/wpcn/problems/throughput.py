"""The paper's two problems: the lowest and the sum of the rates τᵢ·log2(1 + γᵢτ₀/τᵢ)."""

from functools import partial

from wpcn.errors import Refused
from wpcn.problems import Arrays, Batch, Problem


def score(problem: Problem, batch: Batch, decision: Arrays) -> Arrays:
    from wpcn.model.score import scored  # a plan needs no compiler

    if "tau" not in decision:
        raise Refused(
            f"returned no 'tau', which {problem.name} scores. Return it, or set `objective`."
        )
    found = scored(batch.inputs["gamma"], decision["tau"], problem.name, batch.weights[None])
    return dict(zip(("rates", "value", "gap"), found, strict=True))


_papers = partial(
    Problem,
    weighted=True,
    decisions=("tau",),
    plot="throughput",
    has_best_beam=True,
    has_stated_accuracy=True,
    scores_all=False,
)
MAX_MIN = _papers(
    "max_min", score, "max-min", "Min. throughput (bps/Hz)", optimum="exact", rate="min"
)
MAX_SUM = _papers("max_sum", score, "sum", "Sum throughput (bps/Hz)", optimum="max_sum", rate="sum")
