"""The compiled reader of long files, against the cell-by-cell one."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from exo_recording.motion import text_table
from exo_recording.motion.cells import is_filler, parse_number
from exo_recording.motion.scanner import scan

numbers = st.builds(
    format, st.floats(-1e19, 1e19).filter(lambda x: abs(x) > 1e-30), st.sampled_from(["", "+.8f", "14.3E"])
)
cells = st.one_of(numbers, numbers, st.sampled_from(["", "NaN", "0"]), st.text('01.,e+- #"na', max_size=4))


@settings(max_examples=300)
@given(st.lists(cells, min_size=2, max_size=4), st.sampled_from([(",", "."), (";", ","), ("\t", "."), (None, ".")]))
def test_it_agrees_or_declines(row, marks):
    separator, decimal = marks
    line = (separator or " ").join(cell.replace(".", decimal) for cell in row)
    scanned = scan(["", line], separator, decimal, 3, [2, 0])
    if scanned is None:
        return
    split = line.split(separator)
    if not len(scanned[0]):
        assert is_filler(split)
        return
    assert scanned[0].tolist() == [1] and not "".join(split[3:]).strip()
    np.testing.assert_allclose(scanned[1][0], [parse_number(split[index], decimal) for index in (2, 0)], rtol=1e-15)


def test_it_takes_plain_rows_and_rounds_exactly():
    rows, values = scan([" 0,1;x; -12,345678e-3 ;", ";;", "2;y;"], ";", ",", 3, [0, 2])
    assert rows.tolist() == [0, 2]
    np.testing.assert_array_equal(values, [[0.1, -12.345678e-3], [2, np.nan]])


def test_long_files_read_the_same(gait, monkeypatch):
    monkeypatch.setattr(text_table, "_COMPILE_ABOVE_BYTES", 0)
    rows = gait.rows(np.arange(3001) / 1000)
    rows[500][2], rows[900][3] = "", "n/a"
    gait.check(gait.read(rows), tolerance=1e-5)
