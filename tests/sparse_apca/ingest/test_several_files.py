"""Archives and folders with a file for each series, or for each stretch of time."""

import io
import json
import tarfile
from pathlib import Path

import pytest

from sparse_apca.ingest.formats.archives import zip_files, zip_paths
from sparse_apca.ingest.options import ReadLimits
from tests.sparse_apca.ingest.helpers import contents, gzipped, noted, read, refusal, saved, zipped

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
CLOSES = {"A": dict(zip(DAYS, [1.5, 2.5, 4.5], strict=True)), "B": {DAYS[1]: 3.5, DAYS[2]: 6.5}}
ROWS = [[1.5, None], [2.5, 3.5], [4.5, 6.5]]

# The file's name, its header and its lines.
STYLES = {
    "Yahoo": ("{s}.csv", "Date,Open,High,Low,Close,Adj Close,Volume", "{day},9.5,9.5,9.5,9.5,{x},100"),
    "yfinance": ("{s}.csv", "Price,Close,Open\nTicker,{s},{s}\nDate,,", "{day},{x},9.5"),
    "yfinance history": (
        "{s}.csv",
        "Date,Open,Close,Volume,Dividends,Stock Splits",
        "{day} 00:00:00-05:00,9.5,{x},100,0.0,0.0",
    ),
    "Stooq": (
        "data/daily/{s}/{s}.us.txt",
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "{s},D,202001{d},000000,9.5,9.5,9.5,{x},100,0",
    ),
    "Kaggle": ("{s}_data.csv", "date,open,high,low,close,volume,Name", "{day},9.5,9.5,9.5,{x},100,{s}"),
    "FRED": ("download {s}.csv", "observation_date,{s}", "{day},{x}"),
    "Nasdaq": ("{s}.csv", "Date,Close/Last,Volume,Open", "01/{d}/2020,${x},100,$9.5"),
    "Investing": ("{s}.csv", "Date,Price,Open,High,Low,Vol.,Change %", "01/{d}/2020,{x},9,9,9,1.2M,0.5%"),
    "one name in every file": ("{s}.csv", "date,level", "{day},{x}"),
    "no header": ("{s}.txt", "", "{day},{x}"),
    "a folder for each": ("prices/{s}/daily.csv", "date,close", "{day},{x}"),
    "partitions": ("ticker={s}/part-{s}0.csv", "date,open,close", "{day},9.5,{x}"),
    "JSON lines": ("{s}.jsonl", "", '{{"date": "{day}", "open": 9.5, "close": {x}}}'),
}


def files(style):
    name, header, line = STYLES[style]
    return {
        name.format(s=s): "\n".join(
            [header.format(s=s), *(line.format(s=s, day=day, d=day[-2:], x=x) for day, x in closes.items())]
        ).strip()
        for s, closes in CLOSES.items()
    }


def tarred(members):
    def write(stream):
        with tarfile.open(fileobj=stream, mode="w") as archive:
            for name, text in members.items():
                member = tarfile.TarInfo("./" + name)
                member.size = len(text)
                archive.addfile(member, io.BytesIO(text.encode()))

    return saved(write)


def test_the_sample_with_a_file_for_each_ticker():
    panel = read((Path(__file__).parent / "samples" / "zip_per_ticker.zip").read_bytes())
    assert (panel.values.shape, panel.index[0], panel.index[-1]) == ((14, 4), "2023-03-01", "2023-03-20")
    assert panel.values[panel.index.index("2023-03-13"), panel.series.index("CEDR")] == 63.13


@pytest.mark.parametrize("style", STYLES)
def test_each_file_is_a_series(style):
    assert contents(read(zipped(files(style)))) == (DAYS, ["A", "B"], ROWS)


def test_styles_can_be_mixed_and_other_files_are_skipped():
    extras = {
        "README.md": "Downloaded 2020-01-16\n1. 2 files\n",
        "terms.pdf": "%PDF-1.7",
        "DELISTED.csv": "Date,Open,Close\n",
        "EMPTY.csv": "",
        "tickers.csv": "ticker,weight,shares\nA,0.5,10\nB,0.5,20\n",
    }
    panel = read(
        zipped({"A.csv": files("Nasdaq")["A.csv"], "x.csv": files("FRED")["download B.csv"]} | extras)
    )
    assert contents(panel) == (DAYS, ["A", "B"], ROWS)
    assert noted(panel, "Skipped 5 files")


def test_a_tar_archive_reads_like_a_zip_unless_it_is_cut_short():
    data = tarred(files("Yahoo"))
    assert contents(read(gzipped(data))) == (DAYS, ["A", "B"], ROWS)
    assert refusal(data[:1024]).code == "damaged_file"


def test_the_value_can_be_chosen():
    assert read(zipped(files("Yahoo")), value="volume").values[1].tolist() == [100, 100]
    assert refusal(zipped(files("Yahoo")), value="bid").code == "invalid_option"


def test_stretches_of_time_are_joined():
    parts = {
        "2.csv": f"date,B,A\n{DAYS[2]},6.5,4.5\n",
        "1.csv": f"date,B,A\n{DAYS[0]},,1.5\n{DAYS[1]},3.5,2.5\n",
    }
    assert contents(read(zipped(parts))) == (DAYS, ["B", "A"], [row[::-1] for row in ROWS])


def test_the_world_banks_download_keeps_its_one_table():
    table = (
        '"Country Name","Country Code","2019","2020",\n"Aruba","ABW","1.5","2.5",\n"Chad","TCD","3","4",\n'
    )
    about = '"Country Code","Region","SpecialNotes",\n"ABW","Latin America","Base year 2013",\n'
    assert read(zipped({"Metadata_Country.csv": about, "API.csv": table})).series == ["Aruba", "Chad"]


@pytest.mark.parametrize(
    ("change", "code", "words"),
    [
        ({"B.csv": f"date,close\n{DAYS[0]},1.5\n{DAYS[1]},2.5x\n{DAYS[2]},3\n"}, "invalid_number", "'B.csv'"),
        ({"B.csv": gzipped(b"date,close\n")[:-9]}, "damaged_file", "'B.csv'"),
        ({"B.csv": f"date,close,ret\n{DAYS[0]},1.5,0.1\n{DAYS[1]},2.5,0.2\n"}, "ambiguous_value", "returns"),
        ({"B.csv": f"date,X,Y\n{DAYS[0]},1.5,2\n{DAYS[1]},2.5,3\n"}, "ambiguous_file", "`sheet`"),
    ],
)
def test_a_file_that_does_not_fit_is_never_dropped(change, code, words):
    problem = refusal(zipped(files("Yahoo") | change))
    assert problem.code == code
    assert words in problem.detail


def test_the_limit_on_cells_counts_all_files():
    assert refusal(zipped(files("FRED")), ReadLimits(max_cells=5)).code == "too_many_cells"


def test_a_folder_and_its_files_pack_to_the_same_bytes(tmp_path):
    members = {name: text.encode() for name, text in files("Yahoo").items()}
    for name, data in (members | {".DS_Store": b"\0"}).items():
        (tmp_path / name).write_bytes(data)
    assert zip_paths([tmp_path]) == zip_paths([tmp_path / "B.csv", tmp_path / "A.csv"]) == zip_files(members)
    assert contents(read(zip_paths([tmp_path]))) == (DAYS, ["A", "B"], ROWS)


def test_json_documents_can_be_the_files():
    members = {f"{s}.json": json.dumps({"close": closes}) for s, closes in CLOSES.items()}
    assert contents(read(zipped(members))) == (DAYS, ["A", "B"], ROWS)


def test_a_file_of_month_ends_joins_a_file_of_months():
    months, ends = "date,close\n2020-01,1.5\n2020-02,2.5", "date,close\n2020-01-31,3.5\n2020-02-29,4.5"
    panel = read(zipped({"A.csv": months, "B.csv": ends}))
    assert contents(panel) == (["2020-01", "2020-02"], ["A", "B"], [[1.5, 3.5], [2.5, 4.5]])
    assert refusal(zipped({"A.csv": months, "B.csv": ends + "\n2020-02-28,5.5"})).code == "invalid_period"
