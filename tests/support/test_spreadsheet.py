import csv

import numpy as np
import pandas as pd
import pytest

from rapidpod.support.spreadsheet import cells_of, csv_text, write_csv

TEXTS = ["", "", None, "a", "a-b", "Ž=", "=1", "+", "-3", "@x", "\tx", "\rx", "'q", "a,b", 'a"', "two\n=lines"]


@pytest.mark.parametrize("seed", range(40))
def test_each_cell_is_escaped_and_quotes_appear_only_if_some_cell_needs_them(tmp_path, seed):
    random = np.random.default_rng(seed)
    pieces = [pd.Series(random.choice(TEXTS, 3), dtype="string[pyarrow]")[1:] for _ in range(1 + seed % 2)]
    frame = pd.DataFrame({"text": pd.concat(pieces, ignore_index=True)})
    frame["number"] = random.choice([0.1, -2.5, np.nan, 3.0], len(frame))
    texts = frame["text"].fillna("").tolist()
    expected = ["'" * text.startswith(tuple("=+-@\t\r'")) + text for text in texts]
    write_csv(cells_of(frame), tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["text", "number"]
    assert [row[0] for row in rows] == expected
    assert [row[1] for row in rows] == [f"{number:g}".replace("nan", "") for number in frame["number"]]
    assert (b'"' in (tmp_path / "table.csv").read_bytes()) == bool(set("".join(texts)) & set('",\r\n'))


def test_a_table_without_rows_keeps_its_header(tmp_path):
    write_csv(cells_of(pd.DataFrame({"text": ["a"], "number": [0.5]})[:0]), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "text,number\n"


def test_printed_text_is_escaped_too():
    assert csv_text(pd.DataFrame({"text": ["=1", None, "a-b"], "number": -1})) == "text,number\n'=1,-1\n,-1\na-b,-1\n"
