"""The words that positions files use in their cells, in the common languages."""

from cevt.marketdata.positions.words import Words

LONG = Words("long l lang lungo largo comprado długa 多 多头 買建")
SHORT = Words("short s kurz corto court vendido krótka 空 空头 売建")
BUY = Words("""
    buy b bought bot purchase kauf achat compra acquisto koop aankoop köp köpt kjøp kjøpt køb osto kupno покупка
    買 買付 买 买入 매수
""")
SELL = Words("""
    sell sold sld sale verkauf vente venta venda vendita verkoop sälj sålt salg solgt myynti sprzedaż продажа
    売 売却 卖 卖出 매도
""")
PAYMENT = Words("""
    deposit withdrawal dividend reinvestment transfer einzahlung auszahlung dividende einlieferung versement dividendo
    storting insättning uttag utdelning wpłata 入金 出金
""")
LEDGER_SIDES = Words("dr cr debit credit soll haben")
SIGN = Words("sign vorzeichen signe signo segno")
YES = Words("y yes true x ja oui sí")
NO = Words("n no false nein non")
OPEN = Words("open opened active offen ouvert ouverte abierta aperta")
CLOSED = Words("closed sold exit exited disposed geschlossen verkauft clôturée cerrada chiusa")
WANTED_VERSION = Words("""
    traded trade trade_date td t_d contractual closing close end ending eod end_of_day current actual portfolio fund
""")
OTHER_VERSION = Words("""
    settled settle_date settlement settlement_date sd s_d opening beginning start sod start_of_day previous prior target
    model proposed benchmark
""")
"""A file may list each holding twice: as it is, and as it has settled, as it was, or as it should be."""
SUMMARY = Words("summary position total aggregate summe")
LOT = Words("lot lots taxlot tax_lot detail tranche")
TOTAL = Words("""
    total totals subtotal subtotals sum summe gesamt* zwischensumme depotwert totale totali totaux totaal subtotaal
    subtotale totalt summa suma i_alt yhteensä razem łącznie ogółem toplam итого всего net_assets net_asset_value nav
    net_liquidation 合计 合計 总计 總計 小计 小計 합계
""")
GROUP = Words("""
    grand sub account accounts portfolio fund value market positions holdings assets investments securities equity
    equities common preferred stock stocks shares bonds funds etf etfs options futures long short all net general of for
    in de du aktien anleihen fonds depot wert actions obligations portefeuille général acciones cartera azioni
    portafoglio
""")
CASH = Words("""
    cash other_assets net_current_assets money_market mmkt sweep core_position liquidity pending_activity bargeld
    barbestand barmittel kasse konto kontostand verrechnungskonto girokonto tagesgeld guthaben bankguthaben
    kontoguthaben liquidität liquide_mittel flüssige_mittel geldkonto espèces liquidités liquidité trésorerie efectivo
    liquidez tesorería caja caixa dinheiro liquidità contanti cassa conto_corrente contanten kas geldrekening
    liquiditeiten liquide_middelen kontanter kontant kassa likvida_medel likvider käteinen gotówka środki_pieniężne
    current_account capital_account income_account call_account overdraft kontokorrent* compte_courant cuenta_corriente
    conta_corrente rekening_courant
    bank_deposit direct_deposit insured_deposit saldo 现金 現金 资金余额 預り金 預金 현금
""")
BESIDE_CASH = Words("""
    and or less liabilities other others equivalent equivalents investments balance balances account bank at in on hand
    net total ending held fund position settled base currency us usd uninvested compte solde en cuenta de e y et und
""")
MONEY = Words("""
    dollar dollars euro euros pound sterling yen franc franken krona krone kronor kroner peso real rand yuan renminbi
    won rupee zloty currency currencies forex fx währung devise divisa
""")
SHARE_CLASS = Words("stk stock stocks equity equities share shares etf adr aktie aktien")
OPTION = Words("opt fop option options optionen opción opzione optie warrant warrants optionsschein 期权 オプション")

OTHER_INSTRUMENT = Words("fut future futures forward preferred pref pfd right rights convertible")
PUT_OR_CALL = Words("put puts call calls")
BOND = Words(
    "bond bonds note notes bill bills fixed_income debt anleihe* renten* obligation* obbligazion* bono* 债券 債券"
)
FUND = Words("etf etfs fund funds fonds")
ASSET_CLASS = (
    SHARE_CLASS
    | BOND
    | FUND
    | OPTION
    | Words("""
    mutual futures reit reits bdr ações acciones actions azioni aandelen aktier fundo fundos fondos fondi fonder
    de investimento renda_fixa tesouro_direto 株式 投資信託
""")
)
COUNT = Words("""
    number count records rows lines entries checksum trailer trl eof end_of_file end_of_report anzahl nombre número
    antal aantal 件数
""")
