"""What headers and months are called, in the languages that price files come in."""

import re
import unicodedata
from enum import IntEnum
from functools import lru_cache

_PLAIN_LETTERS = str.maketrans({"ı": "i", "ł": "l", "ø": "o", "đ": "d", "%": " pct "})


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation, so that 'Último ', 'ULTIMO' and '<ultimo>' are one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold()).translate(_PLAIN_LETTERS)
    bare = unicodedata.normalize("NFC", "".join(each for each in letters if not "\u0300" <= each <= "\u036f"))
    return " ".join("".join(each if unicodedata.category(each)[0] in "LMN" else " " for each in bare).split())


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(word) for word in text.split())


DATE = _words("""
    date dates datetime day time timestamp period unix epoch tradedate dtyyyymmdd datum data fecha dia giorno jour tag
    dato dag päivä päivämäärä pvm kuupäev datums tarih tanggal tarikh tarehe ngày dátum дата ημερομηνία
    日期 交易日期 时间 時間 日付 年月日 날짜 일자 تاريخ التاريخ תאריך วันที่ तारीख
""")
TRADING_DATE = (DATE - _words("time timestamp period unix epoch")) | {"trade date", "trading date", "price date"}
SERIES = _words("symbol ticker code id isin sedol permno series security instrument")
_CLOSE = _words("""
    close closing closed clos closeprice adjclose schluss schlusskurs schlußkurs schlussstand clôture fermeture cierre
    fechamento fecho chiusura slot slotkoers slut slutkurs sluttkurs stängning stängningskurs lukkekurs päätös
    päätöskurssi zamknięcie zamknięcia závěr zavírací záró záróár închidere zatvaranje zaključna zaključni kapanış
    penutupan tutup đóng закрытие закрытия закриття затваряне κλείσιμο
    收盘 收盘价 收盤 收盤價 收市 收市价 收市價 收盘指数 收盤指數 終値 종가 إغلاق الإغلاق סגירה נעילה ปิด ราคาปิด बंद
""")
_ADJUSTED = _words("""
    adj adjusted adjclose ajustado ajusté ajustée aggiustata rettificata bereinigt bereinigter angepasst skorygowane
    düzeltilmiş скорректированное 調整後終値 调整后收盘价 复权收盘价 수정종가
""")
_LAST = _words("""
    last ltp settle settlement zuletzt letzter dernier último última ultimul laatste senaste siste sidste seneste
    viimeisin ostatnio ostatni poslední utolsó zadnja şimdi son terakhir cuối последняя τελευταία 最新价 현재가 آخر
""")
_PRICE = _words("""
    price value rate mid middle mean nav level kurs preis wert cours prix valeur precio valor preço cotação prezzo
    valore koers prijs pris cena kurz árfolyam curs preț srednji fiyat harga giá цена курс значение τιμή
    价格 價格 価格 基準価額 中间价 가격 سعر السعر שער ราคา
""")
_FILLERS = _words("px obs exchange index daily spot official reference net asset trade traded de del la lần")
_NOT_CLOSE = _words("""
    open opening high low volume vol turnover change chg pct return returns ret dividend dividends split splits factor
    prev previous pre prior yesterday time date eröffnung erster hoch tief vortag volumen umsatz ouverture haut bas
    veille apertura máximo mínimo anterior abertura máxima mínima var variación variação massimo minimo precedente
    otwarcie najwyższy najniższy wolumen zmiana открытие объем
    开盘 开盘价 最高价 最低价 成交量 始値 高値 安値 出来高 시가 거래량
""")
YEAR, MONTH, DAY = (
    _words("year yr jahr année año ano anno rok год 年"),
    _words("month mon monat mois mes mese miesiąc месяц 月"),
    _words("day tag jour día giorno dzień день 日"),
)

_MONTH_NAMES = """
    january januar jänner janvier enero janeiro gennaio januari styczeń stycznia ianuarie ocak январь января
    february februar février febrero fevereiro febbraio februari luty lutego februarie şubat февраль февраля
    march märz maerz mrz mars marzo março maart mrt marts marzec marca martie mart maret március март марта
    april avril abril aprile kwiecień kwietnia aprilie nisan április апрель апреля
    may mai mayo maio maggio mei maj maja mayıs május май мая
    june juni juin junio junho giugno czerwiec czerwca iunie haziran június июнь июня
    july juli juillet julio julho luglio lipiec lipca iulie temmuz július июль июля
    august août agosto augustus augusti sierpień sierpnia ağustos agustus agt augusztus август августа
    september septembre septiembre setiembre setembro settembre wrzesień września septembrie eylül сентябрь сентября
    october oktober octobre octubre outubro ottobre październik października octombrie ekim октябрь октября
    november novembre noviembre novembro listopad listopada noiembrie kasım ноябрь ноября
    december dezember décembre diciembre dezembro dicembre desember grudzień grudnia decembrie aralık декабрь декабря
"""


def _months() -> dict[str, int]:
    """Every name and every abbreviation of three letters or more that fits one month only."""
    fits: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTH_NAMES.strip().splitlines(), 1):
        for name in _words(names):
            for length in range(3, len(name) + 1):
                fits.setdefault(name[:length], set()).add(number)
    return {name: numbers.pop() for name, numbers in fits.items() if len(numbers) == 1}


MONTHS = _months()
KNOWN = DATE | _CLOSE | _ADJUSTED | _LAST | _PRICE | _NOT_CLOSE | MONTHS.keys()


class Field(IntEnum):
    """What a header says that its column holds, from the worst choice for a close to the best."""

    OTHER = 0
    UNKNOWN = 1
    PRICE = 2
    LAST = 3
    CLOSE = 4
    ADJUSTED = 5


def field(label: str) -> Field:
    first, *rest = fold(label).split() or [""]
    if len(rest) > 4 and first in _CLOSE | _ADJUSTED:  # copied from a web page, with its explanation
        label = f"{first} {rest[0]}"
    # Brackets hold a unit, unless they hold the whole label, as in "('Close', 'SPY')".
    words = set(fold(re.sub(r"(?<=.)[(\[][^)\]]*[)\]]", " ", label[:200])).split())
    if words & _NOT_CLOSE or "%" in label:
        return Field.OTHER
    if set(fold(label).split()) & _ADJUSTED:
        return Field.ADJUSTED
    if words & _CLOSE:
        return Field.CLOSE
    # These words are too common to single out a column when others stand beside them, as in "Gold price".
    if words <= _LAST | _PRICE | _FILLERS:
        return Field.LAST if words & _LAST else Field.PRICE if words & _PRICE else Field.UNKNOWN
    return Field.UNKNOWN


def names_dates(label: str) -> bool:
    words = fold(label).split()
    return len(words) <= 4 and not DATE.isdisjoint(words)
