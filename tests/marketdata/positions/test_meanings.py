"""Small files, each with one feature that could be misread."""

import pytest

from cevt import InputError
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.reader import parse_positions

KNOWN = {"series": ("AAA", "BBB")}
OPEN_UNIVERSE = {"supplied": ("*",)}
LONG, MIXED = {"AAA": 100, "BBB": 50}, {"AAA": 100, "BBB": -50}


def read(text, **keys):
    """Return the rows of a file whose lines are separated by |."""
    return parse_positions(
        text.replace("|", "\n").encode(), "export.csv", PositionsOptions(currency="USD", **keys)
    ).rows


def held(rows):
    """Return the amount of each holding. All that are unknown count as "?"."""
    names = rows["series"].astype(str).where(rows["kind"] != "unknown", "?")
    return rows["quantity"].fillna(rows["value"]).groupby(names).sum().to_dict()


WITH_OPEN_UNIVERSE = {
    "a total among the tickers": ("Symbol,Qty,Value|AAA,100,900|BBB,50,200|TOTAL,,1100", LONG),
    "tickers that read like totals": ("Symbol,Qty,Price|SUM,10,9|NAV,5,4", {"SUM": 10, "NAV": 5}),
    "subtotals with a quantity": ("Symbol,Qty,Price,Value|Tech,100,,900|AAA,100,9,900|Oil,50,,200|BBB,50,4,200", LONG),
    "tickers under another header": ("Instrument,Qty|AAA,100|BBB,50", LONG),
    "names that look like tickers": ("Name,Qty|AXA,100|SAP,50", {"?": 150}),
    "tickers that are no words, under Name": ("Name,Qty|MSFT,1|JPM,2|AAA,3", {"MSFT": 1, "JPM": 2, "AAA": 3}),
    "tickers with markets, under Name": ("Name,Qty|SAP.DE,1|BP.L,2|Cash,3", {"SAP.DE": 1, "BP.L": 2, "USD": 3}),
    "companies in capitals": ("Name,Qty,Price|FORD,1,9|APPLE,2,9|TESLA,3,9|VISA,4,9|BMW,5,9", {"?": 15}),
    "markets": ("Ticker,Qty|AAA US Equity,100|BBB:xnys,50|CCC LN,7", LONG | {"CCC LN": 7}),
    "an option's own symbol": ("Symbol,Class,Qty|AAA,STK,100|AAA 21JUN24 110 C,OPT,2", {"AAA": 100, "?": 2}),
}
WITH_KNOWN_NAMES = {
    "pledged shares": (
        "Symbol,Quantity Available,Quantity Discrepant,Quantity Long Term,Quantity Pledged|AAA,70,0,40,30|BBB,50,0,0,0",
        LONG,
    ),
    "open and closed quantities": ("Equity Symbol,Closed Quantity,Open Quantity|AAA,20,100|BBB,0,50", LONG),
    "settled and traded quantities": ("Symbol,S/D Quantity,T/D Quantity|AAA,80,100|BBB,50,50", LONG),
    "a status": ("Symbol,Status,Qty|AAA,Open,100|BBB,Closed,50", {"AAA": 100}),
    "a date of sale": ("Symbol,Qty,Date Sold|AAA,100,|BBB,50,2024-01-10", {"AAA": 100}),
    "L and S under any header": ("Symbol,Qty,Flag|AAA,100,L|BBB,50,S", MIXED),
    "only short sides": ("Symbol,LS,Qty|BBB,S,50", {"BBB": -50}),
    "sides in a phrase": ("Symbol,Group,Qty|AAA,Investments Long,100|BBB,Investments Short,50", MIXED),
    "sides as yes and no": ("Symbol,Qty,Is Short|AAA,100,N|BBB,50,Y", MIXED),
    "a short heading with subheadings": (
        "Symbol,Qty|Common stocks sold short (19.0%),|Energy,|BBB,20|Banks,|BBB,30|Long positions,|AAA,100",
        MIXED,
    ),
    "a heading of short-term holdings": ("Symbol,Qty|AAA,100|Short-term investments,|BBB,50", LONG),
    "the term of a lot": ("Symbol,Qty,Term|AAA,100,Long|BBB,50,Short", LONG),
    "sides under Type": ("Symbol,Type,Qty|AAA,Long,100|BBB,Short,50", MIXED),
    "the types of a US account": ("Symbol,Qty,Acct Type|AAA,60,Margin|AAA,40,Cash|BBB,50,Short", MIXED),
    "sides in Japanese": ("コード,建区分,株数|AAA,買建,100|BBB,売建,50", MIXED),
    "a column of signs": ("Symbol,Qty,Sign|AAA,100,+|BBB,50,-", MIXED),
    "signed amounts beside DR and CR": ("Symbol,Qty,Flag|AAA,100,DR|BBB,-50,CR", MIXED),
    "long and short values": ("Ticker,Long Market Value,Short Market Value|AAA,100,|BBB,,50", MIXED),
    "futures bought and sold": ("Symbol,B/S,Lots,Trade Price,Open Trade Equity|AAA,B,100,9,1|BBB,S,50,4,2", MIXED),
    "settled and pending quantities": ("Symbol,Settled Quantity,Pending Quantity|AAA,120,-20|BBB,50,0", LONG),
    "the day's trades beside the position": ("Symbol,Position,Traded Qty|AAA,100,20|BBB,50,0", LONG),
    "the start and the end of the day": ("Symbol,SOD Position,EOD Position|AAA,80,100|BBB,50,50", LONG),
    "two quantities under unknown headers": ("Symbol,Foo,Bar,Price,Value|AAA,80,100,9,900|BBB,50,50,4,200", LONG),
    "a total's label among the quantities": ("Qty,Symbol,Value|100,AAA,900|50,BBB,200|Total portfolio,,1100", LONG),
    "a watchlist inside the table": ("Symbol,Qty|AAA,100|Watchlist,|BBB,50", {"AAA": 100}),
    "pending trades with values": (
        "Symbol,Qty,Value|AAA,100,900||Pending trades|Symbol,Qty,Value|AAA,9,81",
        {"AAA": 100},
    ),
    "the largest holdings first": ("Top 10 holdings|Symbol,Qty|AAA,100||Holdings|Symbol,Qty|AAA,100|BBB,50", LONG),
    "a preferred share": ("Ticker,Type,Qty|AAA,Common,100|AAA,Preferred,7", {"AAA": 100, "?": 7}),
    "a contract that expires": ("Ticker,Expiry,Qty|AAA,,100|AAA,2024-06-21,7", {"AAA": 100, "?": 7}),
    "a current account": ("Ticker,Name,Qty,Value|AAA,Alpha,100,900|,Compte courant USD,,70", {"AAA": 100, "USD": 70}),
    "funds that are held": ("Fund,Symbol,Qty,Value|Alpha,AAA,100,900|Beta,BBB,50,200|Cash,,,7", LONG | {"USD": 7}),
    "columns lined up by spaces": ("LISTING||SYMBOL  NAME      QTY|AAA     A, INC    100|BBB     B CORP    50-", MIXED),
    "JSON without dates": ('[{"symbol": "AAA", "qty": "100"}, {"symbol": "BBB", "qty": "-50"}]', MIXED),
    "JSON keyed by ticker": ('{"AAA": {"qty": 100, "cost": 3}, "BBB": {"qty": 50, "cost": 4}}', LONG),
    "JSON with a cash balance": ('{"holdings": {"AAA": 100}, "balances": {"cashBalance": 7}}', {"AAA": 100, "USD": 7}),
    "JSON with a table of cash": (
        '{"positions": [{"symbol": "AAA", "qty": 100}], "cash": [{"currency": "EUR", "amount": 7}]}',
        {"AAA": 100, "EUR": 7},
    ),
    "a put on as many shares": ("Symbol,Shares,Right|AAA,100,|AAA,100,Put", {"AAA": 100, "?": 100}),
    "a stock option": ("Symbol,Type,Qty|AAA,Stock,100|AAA,Stock Option,5", {"AAA": 100, "?": 5}),
    "a bond beside its share": ("Ticker,Type,Qty|AAA,Common Stock,100|AAA,Corporate Bond,900", {"AAA": 100, "?": 900}),
    "a bond by its name": ("Ticker,Name,Qty|AAA,Alpha 4.5% 2030,900", {"?": 900}),
    "funds of bonds and options": ("Ticker,Name,Class,Qty|AAA,Alpha,Bonds,100|BBB,Beta ETF,Option Income,50", LONG),
    "the fund's own ticker": ("ETF Ticker,Constituent Ticker,Shares|BBB,AAA,100|BBB,CCC,5", {"AAA": 100, "?": 5}),
    "cash as a Bloomberg ticker": ("Ticker,Pos|AAA,100|USD Curncy,2000", {"AAA": 100, "USD": 2000}),
    "cash before and after settlement": (
        "Ending Cash,USD,2000|Ending Settled Cash,USD,1900||Symbol,Qty|AAA,100",
        {"AAA": 100, "USD": 2000},
    ),
}


@pytest.mark.parametrize(("text", "expected"), WITH_OPEN_UNIVERSE.values(), ids=WITH_OPEN_UNIVERSE)
def test_an_open_universe_is_asked_only_for_tickers(text, expected):
    assert held(read(text, **OPEN_UNIVERSE)) == expected


@pytest.mark.parametrize(("text", "expected"), WITH_KNOWN_NAMES.values(), ids=WITH_KNOWN_NAMES)
def test_what_is_held_follows_from_the_meaning_of_the_columns(text, expected):
    assert held(read(text, **KNOWN)) == expected


DATED = {
    "a last movement": "Holdings 2024-03-15|ticker,qty,lastMovementDate|AAA,100,2024-01-25|BBB,50,2024-01-25",
    "an earlier report": "Date: 15 March 2024; Previous Date: 29 February 2024|Ticker,Qty|AAA,100|BBB,50",
    "a spreadsheet's number of days": "NAV Date,Ticker,Qty|45366,AAA,100|45366,BBB,50",
    "a name on two lines": 'Ticker,Name,Qty,Date|AAA,"Alpha|Inc",100,2024-03-15|BBB,Beta,50,2024-03-15',
    "JSON": '{"asOf": "2024-03-15T21:00:00Z", "inceptionDate": "2020-01-02", "holdings": {"AAA": 100, "BBB": 50}}',
    "lots that are valued at one price": (
        "As of 2024-03-15|Trade Date,Symbol,Qty,Cost,Market Value|2024-01-15,AAA,50,400,450|2024-01-15,BBB,25,90,100|"
        "2024-02-15,BBB,25,95,100|2024-02-15,AAA,50,410,450"
    ),
    "trades above the holdings": (
        "Statement 2024-03-15|Day,Action,Symbol,Qty|2024-03-04,Buy,AAA,5|2024-03-05,Buy,AAA,7|"
        "|Symbol,Qty,Trade Price,Mark Value|AAA,100,8,900|BBB,50,3,200"
    ),
}


@pytest.mark.parametrize("text", DATED.values(), ids=DATED)
def test_other_dates_are_not_taken_for_that_of_the_snapshot(text):
    rows = read(text, **KNOWN)
    assert held(rows) == LONG
    assert set(rows["date"].dt.strftime("%Y-%m-%d")) == {"2024-03-15"}


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("Symbol,Buy Qty,Sell Qty|AAA,100,0|BBB,0,50", {"long": "Buy Qty", "short": "Sell Qty"}, MIXED),
        ("Symbol,Ticket,Volume|AAA,7001,100|BBB,7002,50", {"quantity": "Volume"}, LONG),
    ],
)
def test_a_refusal_suggests_the_columns_that_give_the_right_amounts(text, columns, expected):
    with pytest.raises(InputError) as refusal:
        read(text, **KNOWN)
    assert PositionsOptions().columns_line(**columns) in str(refusal.value)
    assert held(read(text, columns=columns, **KNOWN)) == expected


BY_TRADE_DATE = {
    "positions": "Trade Date,Symbol,Position|2024-02-29,AAA,80|2024-02-29,BBB,40|2024-03-15,AAA,100|2024-03-15,BBB,50",
    "quantities that stay from day to day": (
        "Trade Date,Symbol,Qty|2024-03-13,AAA,80|2024-03-13,BBB,50|2024-03-14,AAA,80|2024-03-14,BBB,50|"
        "2024-03-15,AAA,100|2024-03-15,BBB,50"
    ),
    "each date's own prices, under a title": (
        "As of 2024-03-15|Trade Date,Symbol,Qty,Cost,Market Value|2024-03-14,AAA,100,800,890|2024-03-14,BBB,50,90,210|"
        "2024-03-15,AAA,100,800,900|2024-03-15,BBB,50,90,200"
    ),
}


@pytest.mark.parametrize("text", BY_TRADE_DATE.values(), ids=BY_TRADE_DATE)
def test_a_plain_history_of_snapshots_may_be_dated_by_trade_date(text):
    rows = read(text, **KNOWN)
    assert held(rows[rows["date"] == "2024-03-15"]) == LONG


def monthly(header, *pairs):
    """Return a file with a row of AAA and one of BBB in each month."""
    rows = [f"2024-0{month}-15,AAA,{aaa}|2024-0{month}-15,BBB,{bbb}" for month, (aaa, bbb) in enumerate(pairs, 1)]
    return "|".join([header, *rows])


DOUBTFUL = [
    ("dates of trades", monthly("Trade Date,Symbol,Qty", (5, 3), (5, 3), (5, 3))),
    ("dates of trades", monthly("Date,Symbol,Qty,Purchase Price", ("5,9", "3,4"), ("6,8", "2,5"))),
    ("dates of trades", monthly("Date,Symbol,Qty,Price", ("10,10", "25,4"), ("12.5,8", "20,5"), ("10,10", "25,4"))),
    ("dates of trades", monthly("Trade Date,Symbol,Qty,Balance", ("5,900", "3,800"), ("5,700", "3,600"))),
    ("the column 'Limit Price'", "Symbol,Side,Qty,Last Price,Limit Price|AAA,Buy,100,9,8"),
    ("is the amount held", "Ticker,Market Cap,Shares Short Interest,Shares Public,Price|AAA,9000,5,1000,9"),
    ("side by side", "Longs,,Shorts,|Ticker,Shares,Ticker,Shares|AAA,100,BBB,50"),
    ("'DR' on line 2 is no side", "Symbol,Qty,Flag|AAA,100,DR|BBB,50,CR"),
    ("how long a lot has been held", "Symbol,Acquired,Qty,Type|AAA,2020-01-15,100,Long|BBB,2024-01-15,50,Short"),
    ("lacks the trades in 'Pending Sales'", "Symbol,Settled Units,Pending Sales|AAA,120,20"),
    ("in the holdings above too", "Symbol,Qty|AAA,100||Securities on loan|Symbol,Qty|AAA,40"),
    ("Line 1 says that the values are scaled", "Holdings (USD thousands)|Symbol,Value|AAA,100"),
]


@pytest.mark.parametrize(("message", "text"), DOUBTFUL)
def test_a_file_that_may_mean_another_portfolio_is_refused(message, text):
    with pytest.raises(InputError, match=message):
        read(text, **KNOWN)


def test_holdings_that_are_listed_as_traded_and_as_settled_count_once():
    text = "Basis,Symbol,Qty|Traded,AAA,100|Settled,AAA,80|Traded,BBB,50|Settled,BBB,50"
    with pytest.raises(InputError, match='"Basis" = "Traded"'):
        read(text, **KNOWN)
    assert held(read(text, where={"Basis": "Traded"}, **KNOWN)) == LONG


def test_an_account_that_sums_the_others_is_not_added_to_them():
    text = "Account,Ticker,Qty|A1,AAA,60|A2,AAA,40|A2,BBB,50|Total,AAA,100|Total,BBB,50"
    assert held(read(text, columns={"portfolio": ""}, **KNOWN)) == LONG


def test_a_note_says_that_cash_with_an_unclear_decimal_mark_is_left_out():
    content = b"Symbol;Qty\nAAA;100\n\nNote;Cash;;2,500\n"
    [note] = parse_positions(content, "export.csv", PositionsOptions(currency="USD", **KNOWN)).notes
    assert "The cash on line 4 is left out" in note


def test_a_note_gives_the_setting_that_makes_names_tickers():
    options = PositionsOptions(currency="USD", **OPEN_UNIVERSE)
    [note] = parse_positions(b"Name,Qty\nAAA,100\nBOB,50\n", "export.csv", options).notes
    assert 'columns = { series = "Name" }' in note
    assert held(read("Name,Qty|AAA,100", columns={"series": "Name"}, **OPEN_UNIVERSE)) == {"AAA": 100}


def test_short_holdings_are_refused_if_nothing_shows_where_they_end():
    with pytest.raises(InputError, match="under 'Funds' on line 5 are short"):
        read("Symbol,Qty|Short positions,|Energy,|BBB,50|Funds,|AAA,100", **KNOWN)


def test_foreign_cash_that_is_valued_in_the_portfolios_currency_is_not_taken_for_units():
    rows = read("Product,Qty,Value in USD|Cash (EUR),,1090|AAA,100,900", **KNOWN)
    assert rows.loc[0, ["series", "value", "currency"]].tolist() == ["EUR", 1090, "USD"]
