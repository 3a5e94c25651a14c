"""Channel files as people really save them."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from channel_files import (
    cell,
    edited,
    mat,
    mat73,
    mat_object,
    mat_workspace,
    octave,
    read_from,
    saved,
    workbook,
)
from scipy.io import savemat

from wpcn.errors import UserError
from wpcn.files import table, text
from wpcn.files.read import format_read_summary

CLEAN = np.array([[1234.5, 0.25, 12.0], [0.0005, 3.75, 158.49], [7.5, 22000.25, 0.031]])
FRAME = pd.DataFrame(CLEAN)
NAMED = pd.DataFrame(CLEAN, columns=["near", "Büro 2", "far"])
CSV = NAMED.to_csv(index=False)
TIMED = NAMED.assign(time_s=[0.5, 0.7, 1.6])[["time_s", *NAMED]]
USERS = pd.DataFrame(CLEAN, columns=["h1", "h2", "h3"])
SPACED = saved(np.savetxt, TIMED).decode()
SORTED = 1e-5 * np.c_[np.arange(1, 21) ** 1.5, np.cos(range(20)) + 2]
ROUNDED_DB = np.c_[np.arange(20) * 7 % 11, np.cos(range(20))] - 60
TRACE = pd.DataFrame({"time": [0.1, 0.1, 0.2, 0.2], "user": [1, 2, 1, 2], "sinr": [15, 9.5, 7, 3]})
EMPTY_ROWS = b'table:number-rows-repeated="1000000"'
VECTORS = np.arange(1, 25).reshape(4, 3, 2) * (1e-3 + 2e-3j)


@pytest.fixture
def read(tmp_path):
    return lambda *arguments, **flags: read_from(tmp_path, *arguments, **flags)[0]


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
    "a struct beside a scalar": mat(sim={"h": CLEAN, "k": 3}, K=3),
    "beside a struct of parameters": mat(h=CLEAN, p={"snr": np.arange(20.0)}, who=cell("a", "b")),
    "beside objects": mat(h=CLEAN)
    + mat_object("s", "string")
    + mat_object("when", "datetime")
    + mat_workspace(),
    "an axis of length 1": mat(h=CLEAN[:, None]),
    "two axes of length 1": saved(np.save, CLEAN[None, :, :, None]),
    "mat 7.3": mat73(h=CLEAN, K=3, label="x"),
    "mat 7.3, a struct": mat73(sim={"link": {"h": CLEAN}}, K=3),
    "octave": octave(K=3, c=[1, "a"], sim={"h": CLEAN, "name": "x"}),
    "octave, trailing spaces": octave(h=CLEAN).replace(b"\n", b"  \n"),
    "gzip": gzip.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode("utf-16")),
    "xz": lzma.compress(saved(np.save, CLEAN)),
    "xlsx": workbook(Notes=pd.DataFrame(["Hall B"], columns=["Site"]), Gains=TIMED),
    "xlsx, with margins": workbook(options={"startrow": 2, "startcol": 1}, Gains=NAMED),
    "ods": workbook("odf", Gains=TIMED),
    "time": TIMED.to_csv(index=False),
    "time, last": TIMED[[*NAMED, "time_s"]].to_csv(),
    "time, in Parquet": TIMED.to_parquet(),
    "time, in a comment": f"# made today\n# time [s] h1 h2 h3\n{SPACED}",
    "time, in MATLAB's comment": "%" + NAMED.assign(t=[0, 0.1, 0.2]).to_csv(index=False),
    "time, over units": TIMED.to_csv(index=False).replace("\n", "\ns,-,-,-\n", 1),
    "dashes for units": CSV.replace("\n", "\n-,-,-\n", 1),
    "xlsx, partly text": workbook(a=NAMED.astype(object).replace({0.0005: "0,0005"})),
    "time, in Finnish": USERS.assign(aika=[0, 0.1, 0.25]).to_csv(index=False),
    "frame and slot": USERS.assign(frameNo=[7, 7, 8], Slot=[0, 1, 0]).to_csv(index=False),
    "words": USERS.assign(a="x", b="y", c="z", d="w").iloc[:, [3, 4, 5, 6, 0, 1, 2]].to_csv(),
    "words, in Parquet": USERS.assign(site="x", at=pd.Timestamp("2020-01-01")).to_parquet(),
    "a Markdown fence": f"```csv\n{CSV}```\n",
    "full-width digits": CSV.replace("3.75", "３．７５"),
    "beside larger results": mat(H=CLEAN, results={"rate": np.ones((9, 9))}),
    "more prose": saved(np.savetxt, CLEAN, header="Rayleigh block fading"),
    "prose in a comment": "# time varying gains\n" + saved(np.savetxt, CLEAN).decode(),
    "a row commented out": FRAME.to_csv() + "#3,1,1,1\n",
    "Fortran": saved(np.savetxt, CLEAN).replace(b"e", b"D"),
    "parquet": NAMED.set_axis([3, 8, 9]).to_parquet(),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_result(read, form):
    np.testing.assert_array_equal(read(SAME[form]), CLEAN)


@pytest.mark.parametrize(
    ("content", "quantity", "expected"),
    [
        ("−10;20\n", "gamma-db", [[0.1, 100]]),
        ("(10.0),20\n", "gamma-db", [[0.1, 100]]),
        ("10.0-;20\n", "gamma-db", [[0.1, 100]]),
        ("# K users\n1 5\n6 10\n", "gamma", [[1, 5], [6, 10]]),
        ("# distance 5m\n" + "1 0.5\n" * 5, "gamma", [[1, 0.5]] * 5),
        (saved(np.save, SORTED), "gain", SORTED),
        (saved(np.save, ROUNDED_DB), "gain-db", 10 ** (ROUNDED_DB / 10)),
        ("80\t90\n", "loss-db", [[1e-8, 1e-9]]),
        ("re1,im1,re2,im2\n3,4,0,-1\n", "amplitude", [[25, 1]]),
        ("t,Re(a),Re(b),Im(a),Im(b)\n0,3,0,4,-1\n1,3,0,4,-1\n", "amplitude", [[25, 1]] * 2),
        ("I,Q,I,Q\n3,4,0,-1\n", "amplitude", [[25, 1]]),
        ("cell_edge,tag\n3,1\n7,2\n", "gamma", [[3, 1], [7, 2]]),
        ("% user gains\n1 5\n6 10\n", "gamma", [[1, 5], [6, 10]]),
        ("Run 3\nuser 1\t0.5\t2\n", "gamma", [[0.5, 2]]),
        ("n,f\n0.5,2\n0.25,3\n", "gamma", [[0.5, 2], [0.25, 3]]),
        ("1e-5,4e-6\n2e-5,1e-6\n3e-5,5e-6\n", "gain", [[1e-5, 4e-6], [2e-5, 1e-6], [3e-5, 5e-6]]),
        ("0\t10\n10\t10\n20\t10\n", "gamma-db", [[1, 10], [10, 10], [100, 10]]),
        (mat(gamma=2.5, note="one user"), "gamma", [[2.5]]),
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
        ("1.5,1+2j\n", "row 1, column 2: (1+2j) is complex"),
        ("1.5,inf\n", "row 1, column 2: inf is outside"),
        ("", "no rows of numbers"),
        (bytes(range(256)), "it is not text"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "truncated or damaged"),
        (mat(G=cell(CLEAN[0], CLEAN[1]), K=3), "only G (cell array), K (1×1)"),
        (mat73(G=[CLEAN[0], CLEAN[1]], K=3), "only G (cell array), K (1×1)"),
        (octave(G=[CLEAN[:1], CLEAN[1:2]], K=3), "only G (cell array), K (1×1)"),
        (mat(G=cell(CLEAN[0], CLEAN[1]), d=[5, 10, 20]), "several arrays"),
        (mat(sim={"G": CLEAN}, d=[5, 10, 20]), "several arrays"),
        (mat(d=[5, 10, 20]) + mat_object("T", "table"), "several arrays"),
        (
            mat() + mat_object("s", "string") + mat_workspace(),
            "no numeric array that we can read, only s (string).",
        ),
        *(
            (content, "no numeric array")
            for content in (mat(on=CLEAN > 1), mat(sim={"link": {"on": CLEAN > 1}}))
        ),
        (mat73(s="x"), "no numeric array that we can read, only s (string)."),
        (workbook(a=NAMED, b=NAMED), "a, b. Choose one with --sheet"),
        (workbook(a=NAMED.where(NAMED < 2000)), "row 4, column 2: the value is missing"),
        ("% time\tcell\tuser\tsinr\n.01\t1\t1\t150\n.01\t1\t2\t10\n.02\t1\t1\t90\n", "long trace"),
        (".01 1 150\n.01 2 10\n.02 1 90\n.02 2 20\n", "long trace"),
        ("t,who,snr\n0,UE1,1.5\n0,UE2,2.5\n1,UE1,3.5\n", "long trace"),
        ("time,src,snr\n0,1,15\n0,2,25\n1,1,35\n1,2,5\n", "long trace"),
        ("time,who,snr\n0,Al,15\n0,Bo,25\n1,Al,35\n1,Bo,5\n", "long trace"),
        (TRACE.to_parquet(), "long trace"),
        (TRACE.set_index(["time", "user"]).to_parquet(), "long trace"),
        ("user,sinr\n" + "1,2.5\n" * 200 + "2,0.5\n" * 200, "long trace"),
        ("ue,re,im\n1,1,2\n2,3,4\n1,5,6\n2,7,8\n", "long trace"),
        ("Node A: 31\nNode B: 44\nNode B: 42\nNode A: 35\n", "long trace"),
        (mat(positions=np.ones((9, 2)), sim={"G": CLEAN}), "several arrays"),
        ("time,mac,rssi\n0,0:a,51\n1,0:b,63\n2,0:a,55\n", "long trace"),
        ("time,0.1,0.2\nnear,4.5,3\nfar,1.5,2\n", "pass --transpose"),
        ("".join(f"{n % 5}\t{n * 7 % 11}\n" for n in range(20)), "column 1 looks like time"),
        ("   1.0e-04 *\n\n    0.4000\n    0.2000\n", "row 1 is a common factor"),
        ("G =\n0.001,*\n0.4,0.1\n0.2,0.3\n", "row 2 is a common factor"),
        ("0,12.53,3.17\n0.5,9.41,2.26\n1,11.08,4.72\n", "column 1 looks like time"),
        ("a,b\n1.5,2\n####,2.5\n3,4\n", "row 3, column 1: the value is missing"),
        ("6 +2i 3 -1i\n1 +2i 3 -4i\n", "real and imaginary in turn"),
        ("h1,h2,Mean\n1.5,2.5,2\n", "hold unlike things"),
        ("5%,10%\n3%,4%\n", "as '3%' in row 2 is none"),
        ("user,a,b\n1,0.5,2\n2,3,4\n", "pass --transpose"),
        ("0.0,4e-5,1e-5\n0.1,2e-5,3e-6\n", "column 1 looks like time"),
        (
            saved(np.save, np.c_[np.cos(range(20)) + 2, np.sqrt(range(20))]),
            "column 2 looks like time",
        ),
        ("d1,d2,h1,h2\n5,10,0.5,0.25\n", "hold unlike things"),
        ("re1,im1\n1,2\n", "Pass --quantity amplitude"),
        ("re1,im1,re2\n1,2,3\n", "column 3 ('re2') has no partner"),
        (NAMED.set_axis([0, 1, "Mean"]).to_csv(), "row 4: 'Mean' is no realization"),
        ("a,b\n1.5,3 dB\n2,4 dB\n", "row 2, column 2: '3 dB' is not a number"),
        (saved(np.save, VECTORS), "pass --quantity amplitude"),
        (pickle.dumps(CLEAN), "never unpickles"),
        (saved(np.save, CLEAN.astype(object)), "never unpickles"),
        (saved(np.savez, h=CLEAN.astype(object)), "never unpickles"),
        (saved(np.savez, h=CLEAN, g=CLEAN), "h (3×3), g (3×3). Choose one with --variable"),
        (saved(np.save, np.ones((2, 2, 2))), "shape (2, 2, 2)"),
        (saved(np.save, np.ones((1, 10_001))), "transpose"),
        ("1.5," * 10_005, "transpose"),
        (saved(np.save, -CLEAN), "row 1, column 1: -1234.5 is negative"),
        (NAMED.where(NAMED < 2000).to_parquet(), "row 3, column 2: the value is missing"),
        (NAMED.assign(h="1.5").to_parquet(), "column 4: 'h' holds"),
        *(
            (SAME[form][:-40], "truncated")
            for form in ("npy", "npz", "parquet", "gzip", "bzip2", "xz", "xlsx", "mat 7.3")
        ),
        (octave(h=CLEAN)[:-20], "truncated"),
        (SAME["mat"][:200], "truncated"),
    ],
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
    with pytest.raises(UserError, match=r"column \d.* Pass --"):
        read(content)
    for options, expected in one, other:
        np.testing.assert_array_equal(read(content, **options), expected)


@pytest.mark.parametrize(
    "content",
    [
        "10,20\n30,40\n",
        "1.5,2,\n3,4,\n",
        ",1.5,2\n,3,4\n",
        ",,1.5,2,,\n,,3,4,,\n",
        "Run,1\nSeed,2\n" + CSV,
        "0.5\n0.25\n",
        "1.5,2.5,3.5\n4.5,1.5,0.5\n",
        "0.1,15.57\n0.2,10.16\n",
        "15.57,0.12\n10.16,0.23\n",
        "1.2,4.5\n2.3,3.1\n3.1,6.2\n4.4,0.7\n",
        workbook(a=pd.DataFrame([[1.5, 2], ["#DIV/0!"] * 2, [0.5, 1]], columns=["a", "b"])),
        mat(users=[1, 2, 3], gamma=2.5),
        "snr_dB,b\n3.5,2\n1,7\n",
        SAME["frame and slot"],
        SAME["an axis of length 1"],
        SAME["pandas, no index"],
        SAME["pandas, no header"],
        saved(np.save, np.ones(3)),
    ],
)
def test_a_likely_reading_is_taken_but_not_silently(read, content):
    notes = []
    read(content, note=notes.append)
    assert len(notes) == 1
    read(CSV, note=notes.append)
    assert len(notes) == 1


@pytest.mark.parametrize(
    ("rows", "quantity"),
    [
        ([[0, 3], [5, -3], [10, 12.5]], "gamma-db"),
        ([[0, -4.5], [3, -1.5], [10, 5.5], [20, 14]], "gamma-db"),
        ([[0, 12.53], [10, 9.41], [20, 11.08]], "gamma"),
        ([[10, 0.5], [20, 0.7], [30, 0.2], [40, 1]], "gamma"),
    ],
)
def test_a_sweep_typed_by_hand_is_solved_with_a_note(read, rows, quantity):
    notes = []
    found = read("".join(f"{a} {b}\n" for a, b in rows), quantity, notes.append)
    np.testing.assert_allclose(10 * np.log10(found) if "db" in quantity else found, rows)
    assert ["column 1 looks like time" in note for note in notes] == [True]


@pytest.mark.parametrize("engine", ["openpyxl", "odf"])
def test_a_stray_cell_is_refused_before_its_sheet_is_loaded(read, engine, monkeypatch):
    near = workbook(engine, {"index": False, "startrow": 3}, Gains=NAMED)
    old, new = rb'(<row r="|<c r="[A-C]|ref="A4:C)7"', rb'\g<1>1000000"'
    far = edited(edited(near, old, new), rb"C1000000", b"CA1000000")
    if engine == "odf":
        far = edited(near, rb"<table:table-row/>", b"<table:table-row %s/>" % EMPTY_ROWS)
    np.testing.assert_array_equal(read(near), CLEAN)
    monkeypatch.setattr("wpcn.files.workbook.CalamineWorkbook", None)
    for content in far, edited(far, rb"<dimension [^>]*>", b""):
        with pytest.raises(UserError, match=r"reaches to row \d{7} and column .* mostly empty"):
            read(content)


def test_cells_that_are_only_formatted_stretch_no_sheet(read):
    row = b'<row r="9000"><c r="XFD9000" s="0"/></row></sheetData>'
    content = edited(edited(SAME["xlsx"], rb'"A1:D4"', b'"A1:XFD9000"'), rb"</sheetData>", row)
    np.testing.assert_array_equal(read(content), CLEAN)
    padding = b'<table:table-row %s><table:table-cell table:number-columns-repeated="1024"/>'
    end = padding % EMPTY_ROWS + b"</table:table-row></table:table>"
    np.testing.assert_array_equal(read(edited(SAME["ods"], rb"</table:table>", end)), CLEAN)


def test_the_description_says_what_was_read_and_left_out(tmp_path):
    for content, expected in [
        (SAME["a struct beside a scalar"], "variable sim.h, 3 realizations of 3 users"),
        (SAME["xlsx"], "sheet Gains, 3 realizations of 3 users, column 1 ('time_s') left out"),
    ]:
        assert read_from(tmp_path, content)[1] == expected
    assert format_read_summary("f", "x", 0, 100) == "Read f: x; γ from -inf to 20.0 dB."


def test_choosing_a_variable(read):
    for content in saved(np.savez, g=2 * CLEAN, h=CLEAN), mat(g=1, h=CLEAN):
        np.testing.assert_array_equal(read(content, variable="h"), CLEAN)
        with pytest.raises(UserError, match="Did you mean 'h'"):
            read(content, variable="H")
    for write in mat, mat73, octave:
        content = write(G=2 * CLEAN, sim={"G": CLEAN, "H": 3 * CLEAN})
        np.testing.assert_array_equal(read(content, variable="sim.G"), CLEAN)
        with pytest.raises(UserError, match=r"sim is not a full numeric array: sim\.G"):
            read(content, variable="sim")
    version_4 = saved(savemat, {"h": CLEAN, "K": 3}, format="4")
    np.testing.assert_array_equal(read(version_4, name="old.mat"), CLEAN)


def test_choosing_a_sheet(read):
    content = workbook(first=2 * NAMED, Second=NAMED)
    for sheet in "Second", "second", "2":
        np.testing.assert_array_equal(read(content, sheet=sheet), CLEAN)
    with pytest.raises(UserError, match="no sheet '3'"):
        read(content, sheet="3")
    with pytest.raises(UserError, match="--sheet is for workbooks only"):
        read(CSV, sheet="1")


def test_choosing_columns(read):
    for content in SAME["time"], SAME["time, in Parquet"], SAME["xlsx"]:
        for columns, expected in (("FAR", "2"), CLEAN[:, [2, 0]]), (("2-4",), CLEAN):
            np.testing.assert_array_equal(read(content, columns=columns), expected)
        for columns, message in (
            (("fra",), "Did you mean 'far'"),
            (("0",), "from 1 to 4"),
            (("2", "near"), "once"),
        ):
            with pytest.raises(UserError, match=message):
                read(content, columns=columns)
    np.testing.assert_array_equal(read(SAME["npy"], columns=("3", "1")), CLEAN[:, [2, 0]])


def test_users_in_rows(read):
    labelled = pd.DataFrame(CLEAN.T, index=["user 1", "user 2", "user 3"])
    for content in labelled.to_csv(), labelled.to_parquet(), mat(h=CLEAN.T):
        np.testing.assert_array_equal(read(content, transpose=True), CLEAN)
    with pytest.raises(UserError, match=r"row 1, column 3: -3\.0 is negative"):
        read("1.5,2,-3\n4,5,1\n", transpose=True)
    with pytest.raises(UserError, match="row 1 looks like time"):
        read("0,0.1,0.2\n4e-5,1e-5,2e-5\n", transpose=True)


@pytest.mark.parametrize(
    ("content", "quantity", "cure"),
    [
        ("80;86", "gain-db", "loss-db"),
        ("-80;-86", "loss-db", "gain-db"),
        ("-44;-50", "amplitude", "gain-db"),
    ],
)
def test_a_passive_channel_cannot_amplify(read, content, quantity, cure):
    with pytest.raises(UserError, match=f"cannot amplify.*--quantity {cure}"):
        read(content, quantity)


def test_what_cannot_be_a_gain_is_no_user(read):
    with pytest.raises(UserError, match="column 1 looks like time"):
        read("1700000000,4e-5\n1700000003,2e-5\n", "gain")
    with pytest.raises(UserError, match="column 1 looks like time"):
        read("".join(f"{n * n % 5 + 1};{n * 7 % 11 - 80}\n" for n in range(9)), "gain-db")


def test_fading_with_a_mean_of_1_gets_a_warning_and_its_answer(read):
    notes = []
    np.testing.assert_array_equal(read("0.5,2.5", "gain", notes.append), [[0.5, 2.5]])
    assert len(notes) == 1 and "cannot amplify" in notes[0]


@pytest.mark.parametrize("write", [lambda h: saved(np.save, h), mat, mat73, octave])
def test_complex_arrays_with_three_axes_are_of_several_antennas(read, write):
    def vectors(h, **flags):
        return read(write(h=h), "amplitude", **flags)

    np.testing.assert_array_equal(vectors(VECTORS), VECTORS)
    np.testing.assert_array_equal(vectors(VECTORS.T, transpose=True), VECTORS)
    np.testing.assert_array_equal(vectors(VECTORS, columns=("2-3",)), VECTORS[:, 1:])
    np.testing.assert_allclose(vectors(VECTORS[..., :1]), abs(VECTORS[..., 0]) ** 2, rtol=1e-15)
    for doubtful in VECTORS[:1], VECTORS[:, :1], VECTORS.T, VECTORS[:, None]:
        notes = []
        assert vectors(doubtful, note=notes.append).ndim == 3 and len(notes) == 1
    with pytest.raises(UserError, match="a beam needs phases"):
        vectors(VECTORS.real)
    with pytest.raises(UserError, match="row 2, column 1, page 2: the value is missing"):
        vectors(np.where(VECTORS[1, 0, 1] == VECTORS, np.nan, VECTORS))


def test_parquets_checksums_are_verified(read):
    content = NAMED.to_parquet(write_page_checksum=True, compression=None, write_statistics=False)
    np.testing.assert_array_equal(read(content), CLEAN)
    with pytest.raises(UserError, match=r"damaged.*checksum"):
        read(content.replace(np.float64(3.75).tobytes(), np.float64(4.75).tobytes()))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9,1.5,x", "'x' is not"),
        ("9,1.5,-2", "-2.0 is negative"),
        ("9,1.5,", "the value is missing"),
        ("9,1.5", "this row has 2"),
    ],
)
def test_a_bad_cell_deep_in_a_file_is_named(read, end, row, message, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**15)
    rows = ["slot,h1,h2", *["7,0.25,1.5"] * 9000]
    rows[300], rows[4000], rows[8000] = "", "# a comment", row
    with pytest.raises(UserError, match=f"row 8001, column 3: {message}"):
        read(end.join(rows))


@pytest.mark.parametrize(
    "form",
    [
        "pandas",
        "pandas, German",
        "pandas, spaces",
        "numpy",
        "MATLAB -ascii -tabs",
        "a margin",
        "quoted decimal commas",
        "byte-order mark and CRLF",
        "utf-16",
    ],
)
def test_plain_text_is_left_to_arrow(read, form, monkeypatch):
    monkeypatch.delattr(text, "_parse_by_cell")
    np.testing.assert_array_equal(read(SAME[form]), CLEAN)


@pytest.mark.parametrize(
    "form", ["numpy", "gzip", "npy", "npz", "mat", "mat 7.3", "octave", "parquet", "xlsx", "ods"]
)
def test_the_size_limits(read, form, monkeypatch):
    monkeypatch.setattr(table, "MAX_VALUES", 8)
    with pytest.raises(UserError, match="limit of 8 values"):
        read(SAME[form])
    monkeypatch.setattr(table, "MAX_BYTES", 50)
    with pytest.raises(UserError, match="larger than the limit"):
        read(SAME[form])


@pytest.mark.parametrize(
    "write",
    [
        lambda h: gzip.compress(saved(np.save, h), 1),
        lambda h: saved(np.savez_compressed, h=h),
        lambda h: mat(h=h),
        lambda h: mat(sim={"h": h}),
        lambda h: mat73(h=h),
    ],
)
def test_the_limits_hold_before_memory_is_spent(read, write, monkeypatch):
    content = write(np.random.default_rng(0).integers(9, size=(2**18, 4)) / 2)  # 8.4 MB
    read(mat(h=CLEAN))  # for its imports
    monkeypatch.setattr(table, "MAX_VALUES", 1000)
    monkeypatch.setattr(table, "MAX_BYTES", 6 * 10**6)
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match="limit"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 8 * 10**6
    finally:
        tracemalloc.stop()
