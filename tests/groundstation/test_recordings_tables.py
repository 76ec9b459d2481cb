import gzip
import io
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from groundstation.recordings import read_column, table
from groundstation.recordings.channels import read_channels
from groundstation.recordings.table import read_table
from onboard.shell.errors import InputError

CLEAN = "time,load,note\n0.0,1200.5,a\n0.1,-2.25,b\n0.2,,c\n0.3,4,d\n"


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "t.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "code page": CLEAN.replace(",b", ",Böe").encode("cp1252"),
    "case and padding": CLEAN.upper().replace(",", " , "),
    "title": "Load\nExported,2024\n\n" + CLEAN,
    "units": CLEAN.replace("note\n", "note\ns,kN,\n"),
    "empty rows": CLEAN.replace("b\n", "b\n\n,,\n") + "\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "line end in a cell": CLEAN.replace(",b", ',"b,\nb"'),
    "blocks of a rig": "Data,,Time:,0.1,Sec\n\n"
    + CLEAN.replace("b\n", "b\nData,,Time:,0.3,Sec\n\ntime,load,note\n"),
    "Fortran and old C": CLEAN.replace("1200.5", "1.2005D+03").replace(",,", ",-1.#IND,"),
    "cut off": CLEAN + "0.4,12",
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(flight=CLEAN),
}


@pytest.mark.parametrize("how", SAVED)
def test_the_way_of_saving_changes_nothing(write, how):
    assert_array_equal(read_column(write(SAVED[how]), "load"), [1200.5, -2.25, np.nan, 4])


@pytest.mark.parametrize("mark", ".,")
def test_floats_come_back_exactly(write, mark):
    rng = np.random.default_rng(0)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-300, 300, 2000)
    values[:1000] = rng.normal(size=1000) / 100
    text = "\n".join(["load", *map(repr, values.tolist())]).replace(".", mark)
    assert_array_equal(read_column(write(text), "load"), values)


@pytest.mark.parametrize("gap", ["", "NaN", '""'])
def test_a_gap_in_a_single_column_is_kept(write, gap):
    assert_array_equal(read_column(write(f"x\n0\n5\n{gap}\n1\n\n"), "x"), [0, 5, np.nan, 1])


def test_a_sparse_channel_loses_its_filler_but_not_its_gap(write):
    rows = [f"{i},{i if i % 10 == 3 and i != 33 else ''}\n" for i in range(60)]
    assert_array_equal(
        read_column(write("t,x\n" + "".join(rows)), "x"), [3, 13, 23, np.nan, 43, 53]
    )


def test_a_last_number_that_lost_digits_is_left_out(write):
    assert_array_equal(read_column(write("x\n" + "123.50\n" * 30 + "12"), "x"), [123.5] * 30)


REFUSED = {
    "line 4, column 'load': 'oops' is not a number": "Title\n" + CLEAN.replace("-2.25", "oops"),
    "line 2, column 'load': 'oops'": "load\noops\n1\n2\n",
    "'True' is not a number": "load\nTrue\nFalse\n",
    "line 3, column 'load': '####'": "load\n1\n####\n2\n",
    "did you mean 'laod'": CLEAN.replace("load", "laod"),
    "columns 2 and 3 are both named": CLEAN.replace("note", "load"),
    "line 3: 4 cells": CLEAN.replace("-2.25", "-2,25"),
    "line 3: 2 cells": CLEAN.replace("-2.25,", ""),
    "line 3: a quote is never closed": CLEAN.replace(",b", ',"b'),
    "thousands separator": "t\tload\n1\t1,234\n2\t2,345\n",
    "line 6: a row of totals": CLEAN + "Total:,1202.25,\n",
    "line 7: a row of totals": CLEAN + "\nMax,1200.5,\nMin,-2.25,\n",
    "line 3: binary data in the text": CLEAN.replace(",b", ",\x1b[0mb"),
    "empty": "",
    "no rows": "time,load\n",
    "no row of column names": "1,2\n3,4\n",
    "binary": bytes(range(256)),
    "damaged or cut off": gzip.compress(CLEAN.encode())[:-12],
    "holds 2 files": zipped(a=CLEAN, b=CLEAN),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals_name_the_cause(write, cause):
    with pytest.raises(InputError, match=f"t.csv.*{cause}"):
        read_column(write(REFUSED[cause]), "load")


@pytest.mark.parametrize("cases", ["idle cruise max", "mean max min mean", "idle max min max"])
def test_load_cases_are_no_statistics(write, cases):
    text = "case,load\n" + "".join(f"{case},1\n" for case in cases.split())
    assert len(read_column(write(text), "load")) == len(cases.split())


@pytest.mark.parametrize("head", ["Zeit [ms]", "Total Time (ms)", "time_ms"])
def test_a_clock_is_found_by_its_name_and_unit(write, head):
    rows = "".join(f"{n % 2},{n},{100 * n},{n}\n" for n in range(9))
    recording = read_channels(write(f"Cycle Time (s),hold time,{head},load\n{rows}"))
    assert (recording.time, recording.channels["load"].time_s[-1]) == (head, 0.8)


@pytest.mark.parametrize("text", ["Dear all\nsee below\n", "time,load\n"])
def test_text_without_numbers_is_not_inspected_as_empty(write, command, text):
    assert "no columns of numbers" in command("rotorlife", "inspect", write(text), code=2)


def test_a_column_of_words_in_a_code_page_does_not_stop_an_inspection(write):
    recording = read_channels(write(SAVED["code page"]))
    assert (list(recording.channels), recording.texts) == (["load"], ("note",))


def test_folders_and_missing_files(tmp_path):
    with pytest.raises(InputError, match="folder"):
        read_column(tmp_path, "load")
    with pytest.raises(InputError, match="cannot be read"):
        read_column(tmp_path / "absent", "load")


@pytest.mark.parametrize(
    "pack", [str.encode, lambda t: gzip.compress(t.encode()), lambda t: zipped(a=t)]
)
def test_size_limit(write, monkeypatch, pack):
    monkeypatch.setattr(table, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read_column(write(pack("load\n" + "1\n" * 1000)), "load")


def test_other_tables_keep_their_text_and_every_row(write):
    text = "serial,cycles\n007,1e6\nNA,2\n"
    assert read_table(write(text), ["serial"]).texts("serial") == ["007", "NA"]
    with pytest.raises(InputError, match="line 4: the last line is cut off"):
        read_table(write(text + "008"), ["serial"])
