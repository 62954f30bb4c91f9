import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transiteq as te
from tests.cases import scenario
from transiteq.results import _csv

CELLS = st.tuples(
    st.text(st.sampled_from('a7 ,"\n\r{}[]é'), min_size=1),
    st.floats(),
    st.floats(),
    st.integers(-(2**63), 2**63 - 1),
    st.booleans(),
    st.sampled_from(["null", "NA", "],[", "007"]),
)


@given(st.lists(CELLS, min_size=1, max_size=7))
def test_any_table_reads_back_exactly(tmp_path_factory, rows):
    table = pd.DataFrame(rows, columns=["id", "x", 'y, "z"', "n", "yes", "word"])
    path = tmp_path_factory.mktemp("csv") / "table.csv"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_csv, "_ROWS_AT_ONCE", 3)
        _csv.write_csv(table, path)
    again = _csv.read_csv(path, _csv.text_columns(table))
    pd.testing.assert_frame_equal(again, table, check_exact=True)


def test_gaps_are_blank_in_every_kind_of_column(tmp_path):
    table = pd.DataFrame(
        {"n": pd.array([1, None], "Int64"), "x": [np.nan, -np.inf], "any": ["off", None]}
    )
    _csv.write_csv(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "n,x,any\n1,,off\n,-inf,\n"


@pytest.mark.parametrize("stop", ["=A1", "+A1", "-2+3", "@SUM(1)"])
@pytest.mark.parametrize(("export", "advice"), [((), "--export xlsx"), ("xlsx", "result.xlsx")])
def test_an_id_that_would_run_as_a_formula_is_named_once(stop, export, advice, tmp_path):
    result = te.solve(scenario({"L": (6, 50, f"{stop} 5 B")}, [(stop, "B", 10)]))
    with pytest.warns(te.TransiteqWarning) as caught:
        result.save(tmp_path, export=export)
    (message,) = (str(warning.message) for warning in caught)
    assert f"formulas: '{stop}'. " in message
    assert advice in message
    assert te.read_result(tmp_path).segments["from_stop"][0] == stop


@pytest.mark.parametrize("stop", ["-5", "+1.5", "A=B", "x-1", "-"])
def test_other_ids_raise_no_alarm(stop, tmp_path):
    result = te.solve(scenario({"L": (6, 50, f"{stop} 5 B")}, [(stop, "B", 10)]))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result.save(tmp_path)


def test_any_character_survives_in_a_cell(tmp_path):
    table = pd.DataFrame({"id": ["a\0b", "],[", "ñ\n", ""], "ok": [True, False, True, True]})
    _csv.write_csv(table.assign(x=[1.5, np.inf, np.nan, -2]), tmp_path / "t.csv")
    due = 'id,ok,x\na\0b,True,1.5\n"],[",False,inf\n"ñ\n",True,\n,True,-2.0\n'
    assert (tmp_path / "t.csv").read_bytes().decode() == due


@pytest.mark.parametrize("kind", [object, "string[python]", "string[pyarrow]"])
@pytest.mark.parametrize("odd", ["é", "a\0,b", "=A1"])
def test_text_is_written_alike_however_pandas_holds_it(kind, odd, tmp_path):
    if kind == "string[pyarrow]":
        pytest.importorskip("pyarrow")
    parts = [pd.DataFrame({"id": ids}, dtype=kind) for ids in (["x", "a", None], [odd, "b"])]
    formulas = _csv.write_csv(pd.concat(parts)[1:].assign(n=[1, 2, 3, 4]), tmp_path / "t.csv")
    cell = f'"{odd}"' if "," in odd else odd
    assert (tmp_path / "t.csv").read_bytes().decode() == f"id,n\na,1\n,2\n{cell},3\nb,4\n"
    assert formulas == {odd} & {"=A1"}
