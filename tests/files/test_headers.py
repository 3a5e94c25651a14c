"""A header with merged or empty cells is kept, and no row of data is taken for it."""

import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
from channel_files import read_from, saved, workbook

from wpcn.errors import UserError

VALUES = np.array([[51.5, 63, 47, 58], [58.25, 55, 61, 49], [49.5, 66, 52, 60]])
ROWS = "51.5,63,47,58\n58.25,55,61,49\n49.5,66,52,60\n"
INDEXED_ROWS = "0,51.5,63,47,58\n1,58.25,55,61,49\n2,49.5,66,52,60\n"


def as_number_or_text(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def written(text, form):
    """Return comma-separated text with another delimiter, or as a sheet."""
    if form not in ("openpyxl", "odf"):
        return text.replace(",", form)
    rows = [dict(enumerate(map(as_number_or_text, line.split(",")))) for line in text.splitlines()]
    return workbook(form, {"index": False, "header": False}, Data=pd.DataFrame(rows))


@pytest.fixture(params=[",", "\t", "openpyxl", "odf"])
def read(request, tmp_path):
    """Return a function that gives the values, and the notes as one text."""

    def read(text, **flags):
        notes = []
        values, _ = read_from(tmp_path, written(text, request.param), note=notes.append, **flags)
        return values, "\n".join(notes)

    return read


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize(
    ("top", "column_of_name"),
    [
        (",b,c,d", {"b": 1, "d": 3}),
        ("a,,c,d", {"a": 0, "c": 2}),
        ("a,b,c,", {"c": 2, "a": 0}),
        ("a,,c,", {"a": 0, "c": 2}),
        (",b,c,", {"b": 1, "c": 2}),
        (",,,d", {"d": 3}),
        ("a,b,c,d,", {"d": 3}),
        ("Run 3\n\n# made today\na,b,,", {"b": 1}),
        ("a,b,c,\ndB,dB,dB,dB", {"c": 2}),
        ("Loss,,Smoothed,\na,b,c,", {"b": 1}),
        ("a,Loss,,d\n,b,c,", {"b": 1, "c": 2}),
        ("# a,b,c,d", {"d": 3}),
    ],
)
def test_named_columns_are_picked_with_all_their_rows(read, top, column_of_name, header):
    values, _ = read(f"{top}\n{ROWS}", columns=tuple(column_of_name), header=header)
    np.testing.assert_array_equal(values, VALUES[:, list(column_of_name.values())])


def test_a_cell_that_is_merged_in_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in ["near", "far", "Smoothed"], *VALUES.tolist():
        book.active.append(row)
    book.active.merge_cells("C1:D1")
    for flags in {"columns": ("near", "far")}, {"columns": ("1-2",), "header": True}:
        values, _ = read_from(tmp_path, saved(book.save), **flags)
        np.testing.assert_array_equal(values, VALUES[:, :2])


def test_a_stated_header_with_an_empty_cell_still_tells_the_labels(read):
    values, notes = read(f"slot,h1,h2,\n{ROWS}", header=True)
    np.testing.assert_array_equal(values, VALUES[:, 1:])
    assert "('slot'): taken as row labels" in notes


@pytest.mark.parametrize("top", [",a,b,c,", "h1,h2,h3,h4", "# h1,h2,h3,h4"])
def test_an_index_without_a_name_costs_no_row(read, top):
    np.testing.assert_array_equal(read(f"{top}\n{INDEXED_ROWS}", header=True)[0], VALUES)


def test_names_that_a_spreadsheet_has_shifted_over_the_index_pick_no_column(read):
    with pytest.raises(UserError, match="no column 'h2'"):
        read(f"h1,h2,h3,h4,\n{INDEXED_ROWS}", columns=("h2",))


@pytest.mark.parametrize("top", ["Time,,,", ",Losses,,", "Seed,42,,", "Date,Monday,,"])
def test_a_title_names_no_column(read, top):
    rows = "51,63.5,47,58\n58,55.5,61,49\n49,66.5,52,60\n50,61.5,53,57\n"
    values, _ = read(f"{top}\n{rows}")
    np.testing.assert_array_equal(values, np.loadtxt(io.StringIO(rows), delimiter=","))


@pytest.mark.parametrize("numbers", ["1,2,3,4", "0,1,2,3", "x,5,10,20"])
@pytest.mark.parametrize("top", ["Run 3,,,", ",Loss,,Smoothed"])
def test_numbers_that_count_the_columns_or_follow_a_name_are_a_header(read, top, numbers):
    values, notes = read(f"{top}\n{numbers}\n{ROWS}", header=True, columns=("1-4",))
    np.testing.assert_array_equal(values, VALUES)
    assert "row 2 is taken as the header" in notes


@pytest.mark.parametrize("top", ["", "Run 3\n", "Run 3,,,\n", "# made today\n"])
def test_any_numbers_are_the_header_if_no_names_stand_above(tmp_path, top):
    values, _ = read_from(tmp_path, f"{top}5,10,20,40\n{ROWS}", header=True)
    np.testing.assert_array_equal(values, VALUES)


def test_one_cell_above_the_numbers_is_refused_until_it_is_settled(read):
    with pytest.raises(UserError, match=r"row 2 may be data under a header.* drop --header"):
        read(f"Loss,,,\n{ROWS}", header=True)
    np.testing.assert_array_equal(read(f"Loss,,,\n{ROWS}")[0], VALUES)


def test_a_note_says_which_row_is_the_stated_header(read):
    _, notes = read(f"a,b,c,\n{ROWS}", header=True)
    assert "row 2 is taken as data" in notes


def test_a_mistyped_number_does_not_make_its_row_the_header(read):
    with pytest.raises(UserError, match="about 50"):
        read(f"a,b,c,\nabout 50,61,48,57\n{ROWS}", header=True, columns=("1-3",))


def random_top(pick, width):
    """Return the lines above the data: names with gaps, among titles, comments and units."""
    style = pick.choice(["h{}", "loss {}", None])
    names = ["near", "far", "wall", "door", "roof"][:width]
    if style:
        names = [style.format(column + 1) for column in range(width)]
    for column in pick.sample(range(width), pick.randrange(width)):
        names[column] = ""

    titles = ["Run 3", "Site,Hall B", "Seed,42", "# made today", "Loss" + "," * (width - 1), ""]
    lines = pick.sample(titles, pick.randrange(3))
    lines.append(pick.choice(["", "", "# "]) + ",".join(names) + pick.choice(["", "", ","]))
    if pick.random() < 0.3:
        lines.append(",".join(pick.choices(["dB", "[dB]", ""], k=width)))
    return lines


def test_any_header_gives_all_rows_or_a_refusal_that_names_a_flag(tmp_path):
    """Random headers cost no row and add none, in text and in sheets. Most files are read."""
    count = 400
    refusals = []
    for seed in range(count):
        pick = random.Random(seed)
        width = pick.randint(2, 5)
        expected = np.random.default_rng(seed).uniform(40, 70, (5, width)).round(pick.randrange(3))
        end = pick.choice(["", "", ","])
        rows = [",".join(f"{value:g}" for value in row) + end for row in expected]
        text = "\n".join(random_top(pick, width) + rows)
        [form] = pick.choices([",", ";", "\t", "openpyxl", "odf"], weights=[9, 4, 4, 2, 1])
        flags = {"header": pick.choice([None, True, True]), "columns": (f"1-{width}",)}
        try:
            values, _ = read_from(tmp_path, written(text, form), **flags)
        except UserError as error:
            refusals.append(str(error))
        else:
            np.testing.assert_array_equal(values, expected, err_msg=f"{text}\n{form=} {flags}")
    assert len(refusals) < count / 4
    assert [message for message in refusals if "--" not in message] == []
