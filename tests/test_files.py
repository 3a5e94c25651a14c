"""Channel files as people really save them."""

import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from wpcn.errors import UserError
from wpcn.files.channels import grid
from wpcn.files.channels import read as files
from wpcn.files.channels.read import read_channels

CLEAN = np.array([[1234.5, 0.25, 12.0], [0.0005, 3.75, 158.49], [7.5, 22000.25, 0.031]])
FRAME = pd.DataFrame(CLEAN)
NAMED = pd.DataFrame(CLEAN, columns=["near", "Büro 2", "far"])
CSV = NAMED.to_csv(index=False)


def saved(save, *arguments, **options):
    buffer = io.BytesIO()
    save(buffer, *arguments, **options)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, quantity="gamma", **options):
        path = tmp_path / "channels.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        [matrix] = read_channels(path, quantity, **options).values()
        return matrix

    return read


SAME = {
    "numpy": saved(np.savetxt, CLEAN),
    "numpy with a header": saved(np.savetxt, CLEAN, delimiter=",", header="a,b,c"),
    "pandas": FRAME.to_csv(),
    "pandas, no index": FRAME.to_csv(index=False),
    "pandas, no header": FRAME.to_csv(header=False),
    "pandas, neither": FRAME.to_csv(index=False, header=False),
    "pandas, named index": FRAME.to_csv(index_label="slot"),
    "pandas, named index and columns": NAMED.to_csv(index_label="slot"),
    "pandas, filtered": NAMED.set_axis([3, 8, 9]).to_csv(),
    "pandas, saved twice": pd.read_csv(io.StringIO(NAMED.to_csv())).to_csv(),
    "pandas, dates": NAMED.set_axis(pd.date_range("2020", periods=3, name="day")).to_csv(),
    "pandas, spaces": FRAME.to_csv(sep=" "),
    "pandas, printed": FRAME.to_string(),
    "pandas, tabs": NAMED.to_csv(sep="\t"),
    "pandas, German": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": NAMED.to_csv(index=False, decimal=","),
    "decimal commas and spaces": FRAME.to_csv(sep=" ", decimal=",", index=False, header=False),
    "thousands": "1.234,5;0,25;12\n0,0005;3,75;158,49\n7,5;22 000,25;0,031",
    "MATLAB -ascii -tabs": "".join("".join(f"   {x:.7e}\t" for x in row) + "\n" for row in CLEAN),
    "Excel's hint": "sep=;\n" + NAMED.to_csv(sep=";", index=False),
    "titles and empty rows": "Run 3, hall B\n\nseed,2014,\n" + CSV.replace("\n", "\n,,\n\n"),
    "a margin": "".join(f",{line},,\n" for line in CSV.splitlines()),
    "byte-order mark and CRLF": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": CSV.replace("\n", "\r"),
    **{code: CSV.encode(code) for code in ("utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")},
    "npy": saved(np.save, np.asfortranarray(CLEAN)),
    "npz": saved(np.savez_compressed, h=CLEAN),
    "mat": saved(savemat, {"h": CLEAN, "comment": "text"}),
    "parquet": NAMED.set_axis([3, 8, 9]).to_parquet(),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result(read, form):
    np.testing.assert_array_equal(read(SAME[form]), CLEAN)


@pytest.mark.parametrize(
    ("content", "quantity", "expected"),
    [
        ("−10;20\n", "gamma-db", [[0.1, 100]]),
        ("1+2i,-3\n(0.5-0.5j),1 + 1i\n", "amplitude", [[5, 9], [0.5, 2]]),
        (saved(np.savetxt, [[3 - 4j, 1j]]), "amplitude", [[25, 1]]),
        (saved(np.save, np.complex64([[3 - 4j]])), "amplitude", [[25]]),
        (saved(np.save, np.int8([[100]])), "amplitude", [[10_000]]),
        ("gain\n0.5\n2\n", "gain", [[0.5], [2]]),
        (pd.DataFrame([0.5, 2.5]).to_csv(), "gain", [[0.5], [2.5]]),
        ("u1,u2\n0,0.5\n1,0.5\n2,0.5\n", "gain", [[0, 0.5], [1, 0.5], [2, 0.5]]),
    ],
)
def test_quantities_and_narrow_files(read, content, quantity, expected):
    np.testing.assert_allclose(read(content, quantity), expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1.5,2\n\n3,\n", "row 4, column 2: the value is missing"),
        ("a,b\n1.5,\n3,\n", "row 2, column 2: the value is missing"),
        ("#N/A,2.5\n3,4\n", "row 1, column 1: the value is missing"),
        ("nan nan\n3 4\n", "row 1, column 1: the value is missing"),
        (",a,b\n0,1.5,2\n1,3,-4\n", "row 3, column 3: -4.0 is negative"),
        ("oops,2.5\n3,4\n", "row 1, column 1: 'oops' is not a number"),
        ("1.5,2\n3,1_0\n", "row 2, column 2: '1_0' is not a number"),
        ("1.5,2\n3,4\n5\n", "row 3, column 2: this row has 1 columns"),
        ("1.5,2\n3,4\n5,6,7\n", "row 3, column 3: this row has 3 columns"),
        ("0,5;2,5\n0.5;4,5\n", "row 2, column 1: '0.5' does not fit the decimal mark"),
        ("1.5,1+2j\n", "row 1, column 2: 1+2j is complex"),
        ("1.5,inf\n", "row 1, column 2: inf is outside"),
        ("", "no rows of numbers"),
        (bytes(range(256)), "it is not text"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "'-v7'"),
        (pickle.dumps(CLEAN), "never unpickles"),
        (saved(np.save, CLEAN.astype(object)), "never unpickles"),
        (saved(np.savez, h=CLEAN.astype(object)), "never unpickles"),
        (saved(np.savez, h=CLEAN, g=CLEAN), "h, g. Choose one with --variable"),
        (saved(np.save, np.ones((2, 2, 2))), "shape (2, 2, 2)"),
        (saved(np.save, np.ones((1, 10_001))), "transpose"),
        ("1.5," * 10_005, "transpose"),
        (saved(np.save, -CLEAN), "row 1, column 1: -1234.5 is negative"),
        (NAMED.where(NAMED < 2000).to_parquet(), "row 3, column 2: the value is missing"),
        (NAMED.assign(note="x").to_parquet(), "column 4: 'note'"),
        *((SAME[form][:-40], "truncated") for form in ("npy", "npz", "parquet")),
        (SAME["mat"][:200], "truncated"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(UserError, match=r"channels\.dat: .*" + re.escape(message)):
        read(content)


@pytest.mark.parametrize(
    ("content", "one", "other"),
    [
        (
            "0,5\n3,25\n",
            ({"decimal": ","}, [[0.5], [3.25]]),
            ({"delimiter": ","}, [[0, 5], [3, 25]]),
        ),
        ("1,234\t5\n", ({"decimal": ","}, [[1.234, 5]]), ({"decimal": "."}, [[1234, 5]])),
        ("0 1\n5 7\n", ({"header": True}, [[5, 7]]), ({"header": False}, [[0, 1], [5, 7]])),
        (
            "1,.5\n2,.5\n3,.5\n",
            ({"index": True}, [[0.5]] * 3),
            ({"index": False}, [[1, 0.5], [2, 0.5], [3, 0.5]]),
        ),
    ],
)
def test_an_ambiguous_file_is_refused_until_an_option_settles_it(read, content, one, other):
    with pytest.raises(UserError, match=r"row 1, column \d: .* Pass --"):
        read(content)
    for options, expected in one, other:
        np.testing.assert_array_equal(read(content, **options), expected)


@pytest.mark.parametrize(
    "content",
    [
        "10,20\n30,40\n",
        "1.5,2,\n3,4,\n",
        ",1.5,2\n,3,4\n",
        "n,f\n0.5,2\n0.25,3\n",
        SAME["pandas, no index"],
        SAME["pandas, no header"],
        saved(np.save, np.ones(3)),
    ],
    ids=range(7),
)
def test_a_likely_reading_is_taken_but_not_silently(read, content):
    notes = []
    read(content, note=notes.append)
    assert len(notes) == 1
    read(CSV, note=notes.append)
    assert len(notes) == 1


def test_choosing_a_variable(read):
    for content in saved(np.savez, g=2 * CLEAN, h=CLEAN), saved(savemat, {"g": 1, "h": CLEAN}):
        np.testing.assert_array_equal(read(content, variable="h"), CLEAN)
        with pytest.raises(UserError, match="Did you mean 'h'"):
            read(content, variable="H")


@pytest.mark.parametrize("form", ["numpy", "npy", "npz", "mat", "parquet"])
def test_the_size_limits(read, form, monkeypatch):
    monkeypatch.setattr(grid, "MAX_VALUES", 8)
    with pytest.raises(UserError, match="limit of 8 values"):
        read(SAME[form])
    monkeypatch.setattr(files, "MAX_BYTES", 50)
    with pytest.raises(UserError, match="larger than the limit"):
        read(SAME[form])
