"""The figure of the readings draws its table, and nothing else."""

import io

import made_up
import pytest
from made_up import doctor

from wpcn.plots.figures import draw
from wpcn.plots.tables import table_of

PLAIN = {"use": "ellipsoid", "label": r"=$\bad$", "options": {"subproblem": "bisection"}}


def drawn(result):
    figure = draw(result)
    figure.savefig(io.BytesIO(), dpi=30)
    return table_of(result), figure


def markers(ax):
    """Each one's row and value."""
    points = (point for line in ax.lines if line.get_gid() for point in line.get_xydata())
    return sorted((round(y), x) for x, y in points if x == x)


def test_every_number_stands_in_its_readings_row():
    results = made_up.results(fig2_readings={"users": [2]})
    theirs = "allocator == 'Ellipsoid from the bound'"
    doctor(results, "fig2_readings", "operations", 400, theirs)
    doctor(results, "fig2_readings", "updates", 2000, theirs)  # which are not counted
    doctor(results, "fig2_readings", "relative_loss", 0.25, theirs)
    doctor(results, "fig2_readings", "time_s", 4, "allocator == 'Start from the bound'")
    table, figure = drawn(results.studies["fig2_readings"])
    ratios, ours, theirs = map(markers, figure.axes)
    row = [label.get_text() for label in figure.axes[0].get_yticklabels()].index(
        "Start from the bound"
    )
    assert [x for y, x in ratios if y == row] == [2.5, 4] and (row, 0.25) in theirs
    assert sorted(x for _, x in ratios) == sorted(
        table[["work_ratio", "time_ratio"]].dropna().to_numpy().flat
    )
    assert sorted(x for _, x in ours + theirs) == sorted(table["mean_relative_loss"])


@pytest.mark.parametrize(
    ("changes", "panels"),
    [
        ({"allocators": ["exact"]}, 1),
        ({"allocators": [PLAIN, "fixed_point", "equal_time"]}, 4),
        ({"allocators": ["fixed_point", "ellipsoid"], "fading": ["rayleigh", "none"]}, 3),
    ],
)
def test_any_study_can_be_drawn_even_without_loss(changes, panels):
    results = made_up.results(fig2_readings=changes)
    doctor(results, "fig2_readings", "relative_loss", 0.0)
    assert len(drawn(results.studies["fig2_readings"])[1].axes) == panels
