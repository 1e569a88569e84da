from datetime import date

import pytest

from sparse_apca.errors import Error
from sparse_apca.ingest.annotations import canonical_labels, read_events, read_groups
from tests.sparse_apca.ingest.helpers import as_bytes, gzipped, xlsx


@pytest.mark.parametrize(
    "content",
    [
        "series,group\nNA,Oil and gas\n0005,Banks\n",
        "NA,Oil and gas\n0005,Banks\n",
        "Sectors\n\nSector;Company;Ticker\nOil and gas;N. A.;NA\nBanks;H;0005\n;X;X\n\nSource: a vendor\n",
        "Symbol,Security,GICS Sector\nNA,N,Oil and gas\n0005,H,Banks\n",
        '"","ticker","what"\n"1","NA","Oil and gas"\n"2","0005","Banks"\n',
        '"ticker" "sector"\n"1" "NA" "Oil and gas"\n"2" "0005" "Banks"\n',
        ",sector\nNA,Oil and gas\n0005,Banks\n",
        gzipped("NA\tOil and gas\r\n0005\tBanks\r\n".encode("utf-16")),
        xlsx(data=[["ticker", "sector"], ["NA", "Oil and gas"], ["0005", "Banks"]]),
        '{"NA": "Oil and gas", "0005": "Banks"}',
        '{"groups": {"Oil and gas": ["NA"], "Banks": ["0005"]}}',
        '[{"series": "NA", "group": "Oil and gas"}, {"series": "0005", "group": "Banks"}]',
    ],
    ids=lambda content: str(content)[:20],
)
def test_groups_in_any_form(content):
    assert read_groups(as_bytes(content)) == {"NA": "Oil and gas", "0005": "Banks"}


@pytest.mark.parametrize(
    "content",
    [
        'date,sign,category,text\n2008-09-15,-,Credit; Banks,"Lehman, 2008"\n2008-10,+,Policy,\n',
        '2008-09-15,-,Credit; Banks,"Lehman, 2008"\n2008-10,+,Policy\n',
        'Events\n\nHeadline;Type;When\nLehman, 2008;"Credit; Banks";15.09.2008\n'
        ";Policy;Oct 2008\nSource: news\n",
        xlsx(
            data=[
                ["Date", "Category", "Event"],
                [date(2008, 9, 15), "Credit; Banks", "Lehman, 2008"],
                [200810, "Policy"],
            ]
        ),
        '[{"period": "9/15/2008", "category": "Credit; Banks", "text": "Lehman, 2008"},'
        ' {"period": "2008M10", "category": "Policy"}]',
    ],
    ids=lambda content: str(content)[:20],
)
def test_events_in_any_form(content):
    assert read_events(as_bytes(content)) == [
        {"period": "2008-09-15", "category": "Credit; Banks", "text": "Lehman, 2008"},
        {"period": "2008-10", "category": "Policy", "text": ""},
    ]


@pytest.mark.parametrize(
    ("content", "categories"),
    [
        ("2008-09-15\n2008-10-13\n", ["", ""]),
        ("Sep 15 2008\nOct 13 2008\n", ["", ""]),
        ("2008-09-15,A; B\n2008-10-13,C; D\n", ["A; B", "C; D"]),
        ("date,category\n2008-09-15,A; 1; 2\n2008-10-13,C; 3; 4\n", ["A; 1; 2", "C; 3; 4"]),
        ("2008-09-15,Credit risk\n2008-10-13,Bank rescue\n", ["Credit risk", "Bank rescue"]),
    ],
)
def test_spaces_and_semicolons_inside_events_do_not_split_them(content, categories):
    events = read_events(content.encode())
    assert [event["period"] for event in events] == ["2008-09-15", "2008-10-13"]
    assert [event["category"] for event in events] == categories


def test_event_dates_follow_day_first():
    data = b"date,category\n01/02/2024,A\n"
    assert read_events(data, day_first=True)[0]["period"] == "2024-02-01"
    with pytest.raises(Error, match="day_first"):
        read_events(data)


@pytest.mark.parametrize(
    ("reader", "content", "words"),
    [
        (read_groups, "series,group\nA,Oil\nA,Banks\n", "Line 3"),
        (read_groups, "A\nB\n", "two columns"),
        (read_groups, "series,group\n", "no rows"),
        (read_groups, '{"A": {"B": 1}}', "must map"),
        (read_events, "date,category\n,Oil\n2008-09-15,Oil\n", "Line 2"),
        (read_events, "date,category\n2008-02-30,Oil\n", "Line 2"),
        (read_events, "date,category\n2008-09-15,Oil\n2008-09-16,Oil, gas\n", "Line 3"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(reader, content, words):
    with pytest.raises(Error, match=words):
        reader(content.encode())


def test_labels_keep_their_own_granularity():
    labels = [
        "15 Sep 2008",
        "2008Q4",
        "200810",
        "2009",
        "wave 3",
        "17",
        "2008-09-15 09:30",
        "2008-09-16 00:00",
    ]
    assert canonical_labels(labels) == [
        *("2008-09-15", "2008-Q4", "2008-10", "2009", "wave 3", "17", "2008-09-15T09:30:00", "2008-09-16")
    ]
    assert canonical_labels(["01/02/2024"], day_first=False) == ["2024-01-02"]
    assert canonical_labels([]) == []


@pytest.mark.parametrize(
    "content",
    [
        "Ticker,Company,Sector Name\nA,Ay,Oil\nB,Bee,Oil\nC,Cee,Banks\n",
        "Ticker,Description,Asset Class\nA,Ay,Oil\nB,Bee,Oil\nC,Cee,Banks\n",
        "A,Ay,Oil\nB,Bee,Oil\nC,Cee,Banks\n",
        "Aktie;Branche\nA;Oil\nB;Oil\nC;Banks\n",
        "id,tcode,fred,group\n1,5,A,Oil\n2,5,B,Oil\n3,2,C,Banks\n",
        "ticker,A,B,C\nsector,Oil,Oil,Banks\n",
    ],
)
def test_groups_are_told_from_other_columns(content):
    assert read_groups(as_bytes(content)) == {"A": "Oil", "B": "Oil", "C": "Banks"}


def test_columns_of_members_are_not_taken_for_pairs():
    with pytest.raises(Error, match="a row for each series"):
        read_groups(b"Tech,Oil,Banks\nA,B,C\nD,E,F\n")


@pytest.mark.parametrize(
    ("content", "category"),
    [
        ("Event Date,Event Description,Event Category\n2008-09-15,A bank fails,Credit\n", "Credit"),
        ("Year,Month,Day,Event\n2008,9,15,A bank fails\n", ""),
        ("Year,Announced,Event\n2008,2008-09-15,A bank fails\n", ""),
        ("Day,Date,Headline,Source\nMonday,2008-09-15,A bank fails,A paper\n", ""),
        ("date,text\n39706,A bank fails\n", ""),
        ("2008-09-15 A bank fails\n2008-10-03 A rescue\n", ""),
    ],
)
def test_events_are_told_from_other_columns(content, category):
    first = read_events(as_bytes(content))[0]
    assert first == {"period": "2008-09-15", "category": category, "text": "A bank fails"}
