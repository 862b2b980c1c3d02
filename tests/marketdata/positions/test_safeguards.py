"""Files in which a column or a row could be taken for something else."""

import io

import openpyxl
import pytest

from cevt import InputError
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.reader import parse_positions
from tests.marketdata.positions.test_meanings import KNOWN, LONG, OPEN_UNIVERSE, held, read

TWO_QUANTITIES = [
    ("Shares 31/03/2025", "Ticker,Shares 28/02/2025,Shares 31/03/2025|AAA,80,100|BBB,50,50"),
    ("Current Shares", "Ticker,Shares,Current Shares|AAA,120,100|BBB,50,50"),
    ("Remaining", "Ticker,Qty,Remaining|AAA,120,100|BBB,50,50"),
    ("Kept", "Ticker,Qty,Kept,Price,Value|AAA,105,100,9,900|BBB,50,50,4,200"),
]


@pytest.mark.parametrize(("header", "text"), TWO_QUANTITIES)
def test_of_two_possible_quantities_the_refusal_suggests_the_one_that_is_held_first(header, text):
    with pytest.raises(InputError) as refusal:
        read(text, **KNOWN)
    assert str(refusal.value).split("`")[1] == f'columns = {{ quantity = "{header}" }}'
    assert held(read(text, columns={"quantity": header}, **KNOWN)) == LONG


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Shares,Shares left,Price,Value|AAA,105,100,9,900|BBB,50,50,4,200",
        "Ticker,Shares,New Shares,Price,Value|AAA,100,10,9,900|BBB,50,5,4,200",
        "Ticker,Qty,Settled Qty,Price,Value|AAA,100,90,9,810|BBB,50,50,4,200",
        "Ticker,Qty|AAA,100|BBB,50|Number of records,2",
        "Ticker,Qty|AAA,100|BBB,50|RECORD COUNT:,2",
        "Ticker,Qty|AAA,100|BBB,50|TRL,2",
        "Ticker,Shares,Shares sold,Price,Value|AAA,100,30,9,900|BBB,50,0,4,200",
        "Security ID,Qty|AAA US Equity,100|BBB US Equity,50",
    ],
)
@pytest.mark.parametrize("names", [KNOWN, OPEN_UNIVERSE], ids=["known", "open"])
def test_only_what_is_held_is_read(text, names):
    assert held(read(text, **names)) == LONG


def test_a_quantity_that_may_still_include_what_was_sold_is_refused():
    text = "Ticker,Shares,Shares sold|AAA,130,30|BBB,50,0"
    with pytest.raises(InputError, match='long = "Shares", short = "Shares sold"'):
        read(text, **KNOWN)
    assert held(read(text, columns={"long": "Shares", "short": "Shares sold"}, **KNOWN)) == LONG


def test_an_open_universe_is_not_asked_for_words_among_the_tickers():
    rows = read("Ticker,Qty|AAA,100|msft,5|BRKb,2|TRL,90|Buying power,7", **OPEN_UNIVERSE)
    assert held(rows) == {"AAA": 100, "msft": 5, "BRKb": 2, "TRL": 90, "?": 7}


@pytest.mark.parametrize("text", ["Date,Ticker,Qty|14-MAR-25,AAA,100", "Ticker,Shares 14/03/2025|AAA,100"])
def test_the_date_may_have_a_short_year_or_stand_over_the_quantity(text):
    assert read(text, **KNOWN)["date"].dt.strftime("%Y-%m-%d").tolist() == ["2025-03-14"]


def read_workbook(**sheets):
    """Return the rows of a workbook that has one holding on each sheet."""
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.remove(workbook.active)
    for name, holding in sheets.items():
        sheet = workbook.create_sheet(name)
        sheet.append(["Ticker", "Qty"])
        sheet.append(holding)
    workbook.save(content)
    return parse_positions(content.getvalue(), "export.xlsx", PositionsOptions(currency="USD", **KNOWN)).rows


def test_sheets_for_classes_of_assets_are_added_up():
    rows = read_workbook(Shares=["AAA", 100], ETF=["BBB", 50], Cash=["USD", 7])
    assert held(rows) == LONG | {"USD": 7}


@pytest.mark.parametrize(
    "sheets", [{"Anna": ["AAA", 100], "Ben": ["BBB", 50]}, {"Shares": ["AAA", 100], "Equities": ["AAA", 100]}]
)
def test_sheets_that_may_be_other_portfolios_or_copies_are_refused(sheets):
    with pytest.raises(InputError, match="has holdings"):
        read_workbook(**sheets)
