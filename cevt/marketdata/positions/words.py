"""The words that positions files use in their headers and titles, in the common languages.

Each list is folded as `tabular.words.fold` folds a text. An underscore joins the words of a phrase.
"""

import re

from cevt.tabular.words import DATE, fold, words_of

_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]")


class Words:
    """A list of words and phrases to look for in a text. A word that ends in * is also found inside longer words."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.all = words_of(text)
        stems = {fold(word) for word in text.split() if word.endswith("*") or _UNSPACED.search(word)}
        patterns = [word if word in stems else rf"\b{word}\b" for word in sorted(self.all, key=len, reverse=True)]
        self._source = "|".join(patterns)

    def __or__(self, other: "Words") -> "Words":
        return Words(f"{self.text} {other.text}")

    def found_in(self, text: str) -> bool:
        return re.search(self._source, fold(text)) is not None

    def removed_from(self, text: str) -> str:
        """Return the folded text without these words."""
        return " ".join(re.sub(self._source, " ", fold(text)).split())

    def make_up(self, text: str) -> bool:
        """Return whether the text has these words and no others."""
        return bool(fold(text)) and not self.removed_from(text)


# What a column holds.

QUANTITY = Words("""
    quantity quantities qty quant units unit shares shs shrs contracts lots menge stück stücke stückzahl stk anzahl
    anteile quantité quantités qté qte parts nombre_de_titres nb_titres cantidad títulos unidades participaciones
    acciones quantidade qtd qtde cotas quantità q_tà quote_possedute aantal stuks antal antall andelar andeler määrä kpl
    volym ilość liczba sztuk wolumen množství počet mennyiség darab cantitate količina adet miktar lembar количество
    кількість ποσότητα 数量 數量 股数 股數 株数 口数 份额 股票余额 股份余额 证券余额 수량 الكمية כמות จำนวน मात्रा
""")
POSITION = Words("""
    position positions pos holding holdings size nominal nominale nominell nominellt nominaal nennwert par face
    par_value face_value share_balance bestand posición posição posizione positie innehav beholdning pozycja stan
    endbestand schlussbestand 持仓 持倉 持股 庫存 残高 結餘 结余
""")
VALUE = Words("""
    value values worth val mv marketvalue mktval mktvalue valuation exposure exposures
    wert marktwert kurswert gesamtwert
    depotwert positionswert totalwert bewertung valeur valorisation valo évaluation valor valoración valore controvalore
    waarde marktwaarde värde marknadsvärde verdi markedsverdi værdi markedsværdi arvo markkina_arvo wartość wycena
    hodnota érték valoare vrijednost değer değeri nilai стоимость вартість αξία
    市值 市値 价值 價值 評価額 評価金額 時価
    평가금액 평가액 القيمة שווי มูลค่า मूल्य
""")
AMOUNT = Words("""
    amount notional balance saldo solde betrag montant importe monto importo bedrag belopp beløb beløp kwota tutar
    сумма 金额 金額 余额
""")
WEIGHT = Words("""
    weight weights weighting weightings wgt wt allocation gewicht gewichtung anteil depotanteil poids pondération peso
    ponderación weging vikt andel vekt vægt paino waga udział 权重 權重 比重 占比 比率 構成比 ウェイト
""")
PERCENT = Words("pct percent percentage prozent")
WHOLE = Words("portfolio account acct assets nav fund holdings total depot portefeuille cartera portafoglio aum")
PRICE = Words("""
    price prices px ltp last close mark nav kurs schlusskurs preis cours prix dernier precio cotización último preço
    cotação prezzo quotazione koers slotkoers prijs pris senast senaste
    siste seneste hinta kurssi fiyat fiyatı cena цена 价格 價格
    现价 市价 市價 最新价 收盘价 当前价 現在値 株価 終値 基準価額 時価単価 현재가
""")
MULTIPLIER = Words("""
    multiplier mult contract_size point_value multiplikator kontraktgröße multiplicateur multiplicador moltiplicatore
    mnożnik 乘数 乗数
""")
TICKER = Words("""
    ticker* tickers symbol symbols sym símbolo symbole simbolo symbool kürzel tickersymbol mnémo mnémonique epic tidm
    ric bbg bloomberg kortnamn tunnus
    kaupankäyntitunnus skrót тикер código_de_negociação trading_code stock_code
    代码 代碼 代號 コード ティッカー 종목코드
""")
CODE = Words("code código codice kod sedol cusip wkn figi id identifier valorennummer")
SECURITY = Words("""
    instrument instruments instrumento strumento security securities asset holding holdings stock share investment
    position product produkt produit producto produto prodotto contract wertpapier titel titre valeur actif activo valor
    ativo título titolo papel fonds effect värdepapper verdipapir værdipapir papier walor hisse saham инструмент актив
    arvopaperi menkul бумага 銘柄 证券 證券 股票 资产 종목
""")
NAME = Words("""
    name description desc company issuer nom libellé désignation nombre descripción nome descrição descrizione naam
    omschrijving namn navn nimi nazwa bezeichnung wertpapierbezeichnung wertpapiername beschreibung название
    名称 名稱 銘柄名 ファンド名 종목명
""")
PORTFOLIO = Words("""
    portfolio portefeuille portafolio portafoglio portfel portfölj portföy cartera carteira портфель 组合 投资组合 組合
    ポートフォリオ 포트폴리오
""")
ACCOUNT = Words("""
    book fund fonds fondo fundo depot depotnummer account acct konto kontonummer kontonr compte cuenta conta conto
    rekening rachunek desk 账户 口座
""")
CURRENCY = Words("""
    currency ccy curr cur crncy währung whg devise divisa moneda moeda valuta valuutta waluta валюта 币种 幣別 货币 通貨
    통화
""")
SIDE = Words("side direction richtung sens lado long_short l_s ls is_short short_flag buy_sell b_s 方向 売買")
TERM = Words("term period tax gain gains duration maturity horizon tenor lt st haltedauer laufzeit plazo prazo durée")
"""Under such a header, "Long" and "Short" are lengths of time and not sides."""
CLASS = Words("""
    class type category kind typ art gattung kategorie anlageklasse assetklasse wertpapierart classe catégorie tipo
    categoría soort rodzaj 类型 类别 種別 種類
""")
NOTE = Words("note notes comment comments remark remarks thesis rationale notiz kommentar bemerkung nota 备注 備考")

# What changes or keeps a header's meaning.

NEUTRAL = Words("""
    market mkt net held of as no nr number num current cur actual position positions holding total end ending closing
    base local in the de du des di del da do en i w mercado marché mercato rynkowa рыночная atual attuale aktuell
    aktueller aktuelle actuel actuelle huidige totale totaal totalt akt trade traded eod new toplam piyasa
    持仓 持有 保有 当前 最新 参考 证券 보유
""")
COST = Words("""
    cost costs book purchase purchased paid average avg acquisition acquired entry open opening basis invested buy
    einstand* kauf* anschaff* achat revient pru pam compra coste costo custo medio carico acquisto aankoop* inköp* gav
    gak kostpris* kjøp* køb* hankinta* zakupu nabycia 成本 取得 買付 买入 매입
""")
AVAILABLE = Words("available free sellable verfügbar* disponible disponível disponibile satılabilir 可用 可卖")
BLOCKED = Words("blocked pledged frozen locked restricted discrepant lent loaned gesperrt* bloqué* bloquead* 冻结")
"""A quantity that is not available is still held."""
SETTLED = Words("settled s_d sd")
UNSETTLED = Words("pending unsettled")
NOT_HELD = (
    COST
    | AVAILABLE
    | BLOCKED
    | Words("""
    gain loss pl p_l pnl g_l profit return change chg day daily today prior previous prev beginning start initial
    unrealized unrealised realized realised income dividend dividends accrued interest yield outstanding creation
    closed sell sold bought pending target benchmark index limit high low volume cap capitalization fx
    exchange strike margin tax fee fees delta time gewinn* verlust* veränderung* entwicklung* vortag* diff
    devisen* wechsel* plus moins latente variation var veille variación ganancia plusvalía
    variazione utile winst resultaat verschil avkast* afkast* utveckling belåning* valutakurs zysk zmiana
    sod old anfang* zugang abgang float issued enterprise ordered 昨日 上日 期初 盈亏 損益 前日 涨跌 汇率 為替
""")
)
AS_OF = Words("""
    as_of asof as_at as_on snapshot report reporting valuation position positions holding holdings business effective
    statement nav portfolio period cob eod stichtag* stand per vom zum bewertung* bestand* au arrêté valorisation
    situation valoración posición al posição referência riferimento valutazione peildatum wyceny na_dzień stan
    基準日 現在 時点 截至 持仓日 估值日
""")
OTHER_DATE = COST | Words("""
    ex exdate dividend div pay payment payable record maturity matures expiry expiration expires exp settle settlement
    inception launch issue accrual coupon call earnings vest vesting grant opened bought since from next start birth
    previous prior movement activity mouvement knowledge sold sale closed exit
    high low fällig* verfall* laufzeit valuta ex_tag échéance vencimiento vencimento scadenza verval* förfall* forfall*
    wykupu wygaśnięcia 建日 期限 満期 償還 到期 設定日 成立
""")
TRADE = Words("""
    trade transaction execution executed exec order deal booking handels* ausführung* buchung* geschäft* transaktion*
    opération operación operação operazione negociação transactie* affärs* transakcji 約定 成交
""")
CREATED = Words("""
    generated created downloaded download exported export printed run erstellt exportiert généré édité generado gerado
    generato aangemaakt skapad wygenerowano 作成 出力 导出
""")
DAY = Words(" ".join([*DATE, "dt as_of asof as_at as_on stichtag* snapshot datum* päivä* dato*"]))
ONLY_IN_TRADES = Words("""
    order_id order_no order_number order_ref trade_id trade_no transaction_id exec_id execution_id deal_id proceeds
    transaction_type trans_code transaction_description t_price execution_price fill_price ordernummer
    auftragsnummer ausführungskurs transactiekosten transaktionstyp transaktionskosten 成交价格 成交编号 約定単価
    受渡金額
""")
USUAL_IN_TRADES = Words("trade_price")
ONLY_IN_ORDERS = Words("""
    limit_price time_in_force tif order_type order_status filled filled_qty filled_quantity order_qty order_quantity
    good_till good_until orderart ordertyp orderstatus
""")
USUAL_IN_ORDERS = Words("stop_price")
ONLY_IN_INCOME = Words("pay_date payment_date payable_date ex_date record_date gross_amount gross_rate zahltag ex_tag")
OTHER_TABLE = Words("""
    trades transactions transaction_history activity orders dividends dividend_accruals realized realised closed
    watchlist umsätze transaktionen opérations movimientos movimenti transacties transaktioner 取引履歴 约定履历
    成交记录
""")
ONLY_WATCHED = Words("watchlist watch_list closed_positions beobachtungsliste")
EXCERPT = Words("top largest")
ON_LOAN = Words("on_loan lent loaned lending")
FEES = Words("""
    commission commissions comm fee fees brokerage gebühr* provision courtage frais comisión commissioni corretagem
    kurtasje prowizja 手续费 佣金 手数料
""")
WORTH_TODAY = Words("""
    market_value mkt_value current last_price unrealized unrealised marktwert kurs_aktuell aktuell* valorisation actual
    atual attuale marknadsvärde markedsverdi markedsværdi rynkowa akt_kurs mark_value
    open_trade_equity variation_margin open_p_l floating 市值 評価額 現在値
""")
ABOUT_COMPANY = Words("p_e pe_ratio eps market_cap mkt_cap capitalization capitalisation float outstanding kgv")
RATING = Words("rating recommendation analyst consensus signal opinion empfehlung")

KNOWN = frozenset().union(
    *(each.all for each in (QUANTITY, POSITION, VALUE, AMOUNT, WEIGHT, TICKER, SECURITY, NAME, PORTFOLIO, CURRENCY))
)
"""The words that tell which code page a positions file is in."""
