"""A result as text and as a notebook's table."""

from xml.etree import ElementTree

import pytest

from sdegen.runtime.results.table import rounded_to_error
from tests.runtime.results.results import result_of

ROWS = [
    ["2", "0.1235", "0.0013", "0.00050", "-", "10,000", "40"],
    ["1", "-45.7", "1.3", "0.50", "-", "20,000", "20"],
]


@pytest.mark.parametrize(
    ("mean", "error", "shown"),
    [
        (0.123456, 0.0021, "0.1235"),
        (-0.00001, 0.02, "0.000"),
        (1234.56, 12, "1235"),
        (6.02214e23, 3e20, "6.0221e+23"),
        (1.23456e-12, 2e-15, "1.2346e-12"),
        (0.25, 0, "0.25"),
        (0.25, float("nan"), "0.25"),
    ],
)
def test_a_mean_ends_at_the_second_digit_of_its_error(mean, error, shown):
    assert rounded_to_error(mean, error) == shown


def test_the_text_table_is_aligned_and_says_what_the_error_covers():
    *table, _, remark = str(result_of("two\nlines")).splitlines()
    assert [line.split() for line in table[1:]] == [["two\\nlines", *row] for row in ROWS]
    assert len(set(map(len, table))) == 1
    assert "99% confidence, sampling only" in remark and "Seed 5" in remark


def test_the_notebook_table_keeps_names_and_notes_as_text():
    result = result_of("<b>x & y", converged=False, notes=["a < b"])
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    rows = [[cell.text for cell in row] for row in page.findall("table/tbody/tr")]
    assert rows == [["<b>x & y", *row] for row in ROWS]
    status, note = [paragraph.text for paragraph in page.findall("p")]
    assert status.startswith("NOT CONVERGED") and note == "a < b"
