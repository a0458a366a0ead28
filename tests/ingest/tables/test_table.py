import codecs
import datetime
import gzip
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from rapidpod import InputError
from rapidpod.ingest import limits
from rapidpod.ingest.tables.read import read_table
from rapidpod.ingest.tables.spellings import plain_clock_times
from tests.ingest.feeds import finding, warnings_of

COLUMNS = ("stop_id", "stop_name", "rate", "time")
CLEAN = "stop_id,stop_name,rate,time\n007,Café,0.5,06:30:00\nNA,Ål,1200.25,25:10:00\n"
VALUES = [["007", "NA"], ["Café", "Ål"], [0.5, 1200.25], [23400, 90600]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **{"expect": COLUMNS} | options)

    return read


def values(table):
    columns = table.ids("stop_id"), table.text("stop_name"), table.numbers("rate"), table.times("time")
    return [column.tolist() for column in columns]


def one_column(read, cells, delimiter=","):
    return read(f"rate{delimiter}time\n" + "".join(f'"{cell}"{delimiter}x\n' for cell in cells))


SAVED = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        repr(end): CLEAN.replace("\n", end)
        for end in ("\r", "\r\n", "\r\r\n", ",\n", " \n", "\n\n", "\n,,,\n", "\n \n")
    },
    "no final line end": CLEAN.rstrip(),
    "end mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace(",Café", ', "Café"'),
    "header words": CLEAN.replace("stop_id,stop_name,rate", "Stop ID,StopName,RATE"),
    "title": '"Rates, all of them; 2025\n\n' + CLEAN,
    "group names": "a,b,c,d\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "surplus separators": CLEAN.replace(":00\n", ":00,,\n"),
    "line break in a value": CLEAN.replace("time\n", "time,note\n").replace(":00\n", ':00,"a\nb, c"\n'),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_reads_alike_however_it_was_saved(read, content):
    table = read(content)
    assert values(table) == VALUES
    assert table.findings == ()


@pytest.mark.parametrize(
    "content", [CLEAN.encode("cp1252"), (CLEAN + "ø,ø,1,1:00\n").encode().replace("é".encode(), b"\xe9")]
)
def test_a_guessed_code_page_is_reported_with_a_sample(read, content):
    table = read(content)
    assert table.text("stop_name")[:2].tolist() == ["Café", "Ål"]
    assert "'Café'" in finding(table, "encoding_guessed").message


def test_a_named_code_page_applies_only_to_text_that_is_not_unicode(read):
    text = "stop_id,stop_name\n1,Вокзал\n"
    for content in (text.encode("cp1251"), text.encode(), text.encode("utf-16")):
        table = read(content, encoding="cp1251")
        assert (table.text("stop_name").tolist(), table.findings) == (["Вокзал"], ())
    for encoding, message in (("klingon", "Unknown encoding"), ("hex", "Unknown encoding"), ("ascii", "not ascii")):
        with pytest.raises(InputError, match=message):
            read(text.encode("cp1251"), encoding=encoding)


def test_typed_tables_read_like_text(tmp_path):
    frame = pd.DataFrame(dict(zip(COLUMNS, VALUES, strict=True)))
    frame = frame.assign(time=pd.to_timedelta(frame["time"], unit="s"), unused=[[1], [2]])
    frame.to_parquet(tmp_path / "table")
    for source in (frame, frame.set_index("stop_id"), frame.astype({"stop_name": "category"}), tmp_path / "table"):
        assert values(read_table(source)) == VALUES


def test_numeric_ids_keep_their_digits(tmp_path):
    assert read_table(pd.DataFrame({"id": [7.0, np.nan, 1.5], "n": 1})).text("id").tolist() == ["7", "", "1.5"]
    pyarrow.parquet.write_table(pa.table({"id": [2**60 + 1, None], "n": [1, 2]}), tmp_path / "ids")
    assert read_table(tmp_path / "ids").text("id").tolist() == [str(2**60 + 1), ""]
    assert read_table(pd.DataFrame({"rate": np.float32([0.03])})).numbers("rate").tolist() == [0.03]


def test_a_workbook_is_searched_for_the_sheet_and_the_header(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first", "of", "all", "please"])
    sheet = book.create_sheet("Rates")
    for row in (["Title"], [], [None, *COLUMNS], [None, "007", "Café", 0.5, datetime.time(6, 30)], []):
        sheet.append(row)
    sheet.append([None, "NA", "Ål", 1200.25, datetime.timedelta(seconds=90600)])
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx", expect=COLUMNS)
    assert (values(table), table.position(1), table.findings) == (VALUES, "row 6", ())
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    assert warnings_of(read_table(tmp_path / "book.xlsx", expect=COLUMNS)) == {"sheets_not_read"}


def test_a_zip_must_hold_one_table(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("__MACOSX/._a.csv", b"\0")
    assert values(read_table(tmp_path / "t.zip")) == VALUES
    with zipfile.ZipFile(tmp_path / "t.zip", "a") as archive:
        archive.writestr("b.csv", CLEAN)
    with pytest.raises(InputError, match="holds 2 files"):
        read_table(tmp_path / "t.zip")


@pytest.mark.parametrize(
    ("cells", "delimiter", "options", "expected"),
    [
        (["1.234"], ",", {}, [1.234]),
        (["1,234"], ";", {}, [1.234]),
        (["1,234", "0,5"], ",", {}, [1.234, 0.5]),
        (["1,234", "0.5"], ",", {}, [1234, 0.5]),
        (["1,234"], ",", {"whole": True}, [1234]),
        (["63.672"], ";", {"high": 90}, [63.672]),
        (["0.035"], ";", {}, [0.035]),
        (["1\xa0234,5", "\u22122", "\uff13", "1e3", ",5"], ";", {}, [1234.5, -2, 3, 1000, 0.5]),
    ],
)
def test_numbers_follow_the_evidence_of_their_column(read, cells, delimiter, options, expected):
    assert one_column(read, cells, delimiter).numbers("rate", **options).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["1", "1,234"], ",", "line 3: rate '1,234' could have ','"),
        (["1.234"], ";", "could have '.'"),
        (["1.5", "2.5", "2,5"], ",", "line 4: rate '2,5' is not written like the rest"),
        (["1", "", "NA"], ",", "line 3: rate is missing.*1 more row"),
        *[([cell], ",", "is not a number of 0 or more") for cell in ("-1", "inf", "1e999", "#DIV/0!", "1_0", "5 s")],
    ],
)
def test_a_doubtful_or_wrong_number_is_refused(read, cells, delimiter, message):
    with pytest.raises(InputError, match=message):
        one_column(read, cells, delimiter).numbers("rate", low=0)


def test_blanks_and_absent_columns_where_allowed(read):
    table = one_column(read, ["2.0", "", "NaN"])
    assert table.integers("rate", default=-1).tolist() == [2, -1, -1]
    assert np.isnan(table.times("absent", missing=True)).all()
    assert np.isnat(table.dates("absent", missing=True)).all()
    with pytest.raises(InputError, match="no column absent; its columns are 'rate', 'time'"):
        table.ids("absent")


TIMES = {
    23400: ["6:30:00", "06:30", "6:30 AM", "06:29:59.6", "1899-12-30 06:30:00", "0 days 06:30:00", "0.270833333"],
    1800: ["12:30:00 a.m.", "000:30:00"],
    45000: ["12:30 PM"],
    90600: ["25:10:00", "1900-01-01 01:10:00", "1/1/1900 1:10:00 AM", "1904-01-02 01:10", "1 day, 1:10:00", "1,04861"],
}


@pytest.mark.parametrize(("text", "seconds"), [(text, seconds) for seconds, texts in TIMES.items() for text in texts])
def test_spellings_of_a_time(read, text, seconds):
    assert one_column(read, [text]).times("rate").tolist() == [seconds]


def test_times_read_in_bulk_are_exact(read):
    seconds = np.random.default_rng(0).integers(0, limits.MAX_TIME_S, 5000).tolist()
    assert (
        one_column(read, [f"{s // 3600}:{s // 60 % 60:02}:{s % 60:02}" for s in seconds]).times("rate").tolist()
        == seconds
    )


def test_the_bulk_reader_of_times_takes_only_what_the_pattern_does():
    random = np.random.default_rng(0)
    texts = []
    for _ in range(3000):
        text = list(random.choice(["06:30:15", "6:30:15", "99:59:59"]))
        text[random.integers(len(text))] = random.choice(["", *"0569:/; -aé", "12"])
        texts.append("".join(text))
    for chosen in texts, [text for text in texts if len(text.encode()) == 8]:
        plain = [re.fullmatch(r"(\d\d?):([0-5]\d):([0-5]\d)", text) for text in chosen[5:]]
        expected = [np.dot([*map(int, parts.groups())], [3600, 60, 1]) if parts else np.nan for parts in plain]
        np.testing.assert_array_equal(plain_clock_times(pa.array(chosen)[5:]), expected)


def test_times_of_some_rows_with_blanks(read):
    table = read("rate,time\n1,06:00:00\n2,\n3,7:00:01\n4,soon\n")
    np.testing.assert_array_equal(table.take(np.array([2, 1])).times("time", missing=True), [25201, np.nan])
    with pytest.raises(InputError, match="line 3: time is missing"):
        table.take(np.array([2, 1])).times("time")
    with pytest.raises(InputError, match="line 5: time 'soon'"):
        table.times("time", missing=True)


@pytest.mark.parametrize("cells", [["6:61:00"], ["13:00 PM"], ["-1:00:00"], ["169:00:00"], ["0630"], ["6:30", "700"]])
def test_a_wrong_time_is_refused(read, cells):
    with pytest.raises(InputError, match="a time from"):
        one_column(read, cells).times("rate", seconds=True)


@pytest.mark.parametrize(
    "text",
    ["20250131", "2025-01-31", "2025/1/31", "31.01.2025", "1/31/25", "31 Jan 2025", "45688", "2025-01-31T08:00Z"],
)
def test_spellings_of_a_date(read, text):
    assert one_column(read, [text]).dates("rate").tolist() == [datetime.date(2025, 1, 31)]


def test_day_and_month_are_never_guessed(read):
    with pytest.raises(InputError, match="day or the month first"):
        one_column(read, ["01/02/2025"]).dates("rate")
    assert one_column(read, ["01/02/2025", "13/02/2025"]).dates("rate")[0] == np.datetime64("2025-02-01")
    assert read("a,b\n01/02/2025,12/31/2025\n").dates("a", "b")[0, 0] == np.datetime64("2025-01-02")


def test_messages_give_the_line_of_the_file(read):
    table = read('Title\n\nstop_id,rate\n"a\nb",1\n\nc,2\nd,x\n')
    with pytest.raises(InputError, match=r"table\.dat, line 8: rate 'x'"):
        table.take(np.array([2, 0])).numbers("rate")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('rate,time\n1,"a\n2,b\n3,c\n', "line 2: a quote is not closed"),
        ('rate,time\n1,"a\n2,"b"\n3,c\n', "line 2: a quote is not closed"),
        ("rate,time\n1,5,a\n", "line 2: 3 values under 2 column names"),
        ("rate,Rate\n1,2\n", "2 columns called rate"),
        ("", "it is empty"),
        (b"\xd0\xcf\x11\xe0old", "old or protected Office file"),
        (b"\x89PNG\0\0", "not a text table"),
        (b"PAR1 and no more", "damaged"),
        (gzip.compress(CLEAN.encode())[:-9], "Cannot unpack"),
        (CLEAN.encode("utf-16")[:-1], "damaged"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("rate")


def test_short_rows_are_reported(read):
    table = read("rate,time\n1,a\n2\n")
    assert table.text("time").tolist() == ["a", ""]
    assert "line 3" in finding(table, "short_rows").message


@pytest.mark.parametrize("source", ["absent.csv", "", ".", "x" * 5000, "~nobody-here/a", "a\0b", 7, [{"a": 1}]])
def test_what_is_no_table_is_refused(source):
    with pytest.raises(InputError):
        read_table(source)


def test_size_limits_hold_for_every_container(read, tmp_path, monkeypatch):
    content = CLEAN + "1,a,1,1:00\n" * 1000
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    pd.DataFrame({"a": np.zeros(2000)}).to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(limits, "MAX_ROWS", 1000)
    for attempt in (lambda: read(content), lambda: read_table(tmp_path / "t.parquet")):
        with pytest.raises(InputError, match="rows; the limit is 1,000"):
            attempt()
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 5000)
    for attempt in (
        lambda: read(content),
        lambda: read(gzip.compress(content.encode())),
        lambda: read_table(tmp_path / "t.zip"),
    ):
        with pytest.raises(InputError, match="bytes; the limit is 5,000"):
            attempt()


def test_columns_are_alike_only_if_every_row_and_every_copy_is(read):
    table = read("a,b,c,d,d\n1,1,1,1,1\n2,2,3,2,4\n", expect=())
    assert [table.alike("a", other) for other in "bcd"] == [True, False, False]
