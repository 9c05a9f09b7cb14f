import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxsec.errors import InputError
from jaxsec.io.table import write_table


def written(folder, columns):
    write_table(folder / "table.csv", columns)
    with (folder / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@given(st.lists(st.tuples(st.text(), st.floats(allow_nan=False)), max_size=8))
def test_any_name_and_float_read_back(tmp_path_factory, rows):
    columns = {"name": [name for name, _ in rows], "a": np.array([a for _, a in rows])}
    header, *back = written(tmp_path_factory.getbasetemp(), columns)
    assert header == ["name", "a"]
    for (name, a), (name_back, a_back) in zip(rows, back, strict=True):
        assert name_back in (name, "'" + name)
        assert float(a_back) == a


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@x", "\tx", "\rx", " =1"])
def test_formulas_stay_text_and_negative_numbers_stay_numbers(tmp_path, text):
    rows = written(tmp_path, {text: np.array([text]), "a": np.array([-1.5]), "b": [np.float64(-2)]})
    assert rows == [["'" + text, "a", "b"], ["'" + text, "-1.5", "-2.0"]]


def test_missing_values_are_empty_cells(tmp_path):
    columns = {"a": np.array([np.nan, 1.0]), "b": [None, float("nan")], "line": np.array([3, 4])}
    assert written(tmp_path, columns)[1:] == [["", "", "3"], ["1.0", "", "4"]]
    assert written(tmp_path, {"a": np.array([np.nan])}) == [["a"], [""]]


@pytest.mark.parametrize(("name", "start"), [("Alder", b"name"), ("Érable", b"\xef\xbb\xbfname")])
def test_a_byte_order_mark_is_written_only_where_excel_needs_it(tmp_path, name, start):
    write_table(tmp_path / "table.csv", {"name": [name]})
    assert (tmp_path / "table.csv").read_bytes().startswith(start)


def test_a_long_table_is_whole_and_reports_progress(tmp_path):
    reports = []
    write_table(tmp_path / "t.csv", {"k": np.arange(25_000)}, lambda *r: reports.append(r))
    assert np.array_equal(np.loadtxt(tmp_path / "t.csv", skiprows=1), np.arange(25_000))
    assert len(reports) > 1
    assert reports[-1] == (25_000, 25_000)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_table(path, {"a": [1]}, interrupt)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_columns_of_unequal_length_are_refused(tmp_path):
    with pytest.raises(InputError, match="one length"):
        write_table(tmp_path / "table.csv", {"a": [1], "b": [1, 2]})
