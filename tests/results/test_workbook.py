import math

import openpyxl

from screener.results.workbook import new_book


def test_text_stays_text_and_every_sheet_gets_a_name_that_excel_takes(tmp_path):
    wanted = ["P1", "p1", "History", "a/b:c*[d]?", "'it's'", "x" * 40, "x" * 41, "\x00", "\N{HIGH VOLTAGE SIGN}🔌" * 20]
    with new_book(tmp_path / "book.xlsx", overwrite=False) as book:
        for name in wanted:
            row = ["=1+1", "#N/A", "a\x07b\uffff", "007", "y" * 40_000, math.inf, math.nan, 1.5]
            book.add_sheet(book.free_name(name), [10] * len(row), [row], is_table=True)
    read = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert read.sheetnames[:5] == ["P1", "p1 (2)", "History (2)", "a b c d", "it's"]
    assert len({name.casefold() for name in read.sheetnames}) == len(wanted)
    assert all(0 < len(name.encode("utf-16-le")) <= 62 for name in read.sheetnames)
    (row,) = read["P1"].rows
    assert [cell.value for cell in row] == ["=1+1", "#N/A", r"a\x07b\uffff", "007", "y" * 32_767, "inf", None, 1.5]
    assert {cell.data_type for cell in row[:6]} == {"s"} and row[0].quotePrefix
