"""What the words of a header mean, in the languages that operators and meters use."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower-case words without accents or punctuation: "TotalLoad_(Réel)" is "total load reel"."""
    text = re.sub(r"(?i)([kmg])(wh?)", lambda unit: unit[0].lower(), text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return " ".join(re.findall(r"[^\W_]+", plain.casefold()))


class Meaning:
    """A set of words, written as regular expressions between spaces. `*` is any run of letters."""

    def __init__(self, words: str) -> None:
        self._pattern = re.compile(
            r"\b(?:{})\b".format("|".join(words.split()).replace("*", r"\w*"))
        )

    def within(self, name: str) -> bool:
        return bool(self._pattern.search(fold(name)))

    def is_all_of(self, name: str) -> bool:
        return bool(fold(name)) and not self._pattern.sub("", fold(name)).strip()


_UNITS = r"[kmg]?wh? 万kwh? (?:kilo|mega)watts?"
_LOAD = r"""load demand totaldemand dem consumption consommation consumo demanda carga usage last
    netzlast *verbrauch* verbruik forbruk forbrug forbrukning kulutus zapotrzebowanie fabbisogno
    actuals? real ^y$ *実績* *需要* *负荷* потребление"""

UNIT = Meaning(_UNITS + r" utc cet local deg degc c f eur usd yyyy mm dd hh ss unit units in")
ENERGY = Meaning(r"[kmg]?wh 万kwh")
LOAD = Meaning(_LOAD + " *load *demand")
PLAIN_LOAD = Meaning(
    rf"{_LOAD} {_UNITS} total system electric* power energy measured metered hourly value in"
)
_FORECAST = r"""*forecast* *fcst* *predict* previs* prevu* *prognos* *prognoz* *vorhersag* *ennuste*
    *voorspel* *予測* *予想* *预测* прогноз*"""
PLAIN_FORECAST = Meaning(_FORECAST)  # no word that a meter or a station might have for its name
FORECAST = Meaning(
    rf"""{_FORECAST} fc mtlf yhat* pred ahead dayahead da schedul* program* planned expected
    projected p\d0"""
)
IDENTIFIER = Meaning(
    r"""id ptid zone* zona region* area meter node site station nmi mpan ean customer channel
    feeder substation transformer"""
)
_WEATHER = r"temp temperatur* humidity dew* bulb wind* pressure precip* cloud* irradian*"
_PRICE = r"*price* preis prix precio rrp lmp cost* eur usd gbp"
NOT_LOAD = Meaning(
    rf"""{_WEATHER} {_PRICE} tariff voltage frequency kvarh? reactive flag status
    quality holiday weekday weekend week dow season quarter dst index idx row unnamed code number
    resolution duration offset version is dayof* type group"""
)
WEATHER = Meaning(_WEATHER)
ROW = Meaning(r"index idx row unnamed 0")
MONEY = Meaning(
    rf"""{_PRICE} *preis* *prijs* *pris prezzo preco cena hinta *kosten* kostnad* cout* custo*
    importe montant betrag bedrag charges? bill* spend* pence cents? euros? chf aud nzd cad sek nok
    dkk pln czk"""
)
# What meters record beside the electricity that is drawn.
_COMMODITY = r"""gas* *gas gaz gaas kaasu* газ* *water* *wasser* eau agua acqua vand vann vatten
    vesi wod[ay] m3 ft3 ccf mcf therms? lit(?:er|re)s? gal gallons? gj mj *warmte* *warme* *varme*
    steam co2 carbon emissions?"""
_OUTFLOW = r"""export* return* *terug* *einspeis* inje* feed fed surplus excedente* vertid* immess*
    sold sent generat* produc* produk* produz* *erzeug* opwek* solar* pv"""
_INFLOW = r"import* *bezug* levering offtake afname soutir* prelev* preliev*"
COMMODITY, INFLOW = Meaning(_COMMODITY), Meaning(_INFLOW)
OUTFLOW = Meaning(f"{_OUTFLOW} received")  # from the customer, as North American utilities say
NOT_DRAWN = Meaning(f"{_COMMODITY} {_OUTFLOW}")
NOT_ACTIVE_POWER = Meaning(r"[km]?\s?v\s?ar\s?h? reacti[fv]* blind(?:l|a|e)* voltage volts?")
ELECTRIC = Meaning(
    rf"""{_INFLOW} ele[ck]t* elec elettr* eletr* *strom* *stroom* el sahko* prad* luz luce power
    energ* электро*"""
)
PLACE = Meaning(
    r"""name naam nom nombre ad+res* street city town site station substation feeder location
    customer account building company supplier retailer utility owner plan product"""
)
POWER_UNIT = Meaning(_UNITS)
TARIFF = Meaning(
    r"""*tarif* taryf* tou peak offpeak shoulder night* nacht* nuit noche notte dal piek ht nt hp hc
    pleines creuses punta llano valle fascia [tf][1-3] weekdays? weekends? holidays? register*"""
)

TIME = Meaning(
    r"*time* *date* ds ts t epoch unix utc datum *zeit* fecha data start end from to day"
)
_AS_OF = r"as\s?(?:of|at)(?:date)? (?:daten)?stand run\s?(?:date|time|datetime|on|at)"
_REVISED = rf"""{_AS_OF} *updat* *modifi* revis* version* correct* amend* edited changed *aktualis*
    *anderung* geandert *korrekt* *gewijzigd* bijgewerkt *mutatie* *actuali[sz]* atualiz* aggiorn*
    maj mise *oppdater* *opdater* *uppdater*"""
AS_OF = Meaning(_AS_OF)
REVISED = Meaning(_REVISED)
BOOKKEEPING = Meaning(
    rf"""{_REVISED} *publi[sc]* *creat* issued? export* retriev* insert* receiv* process* upload*
    download* ingest* extract* validat* billed billing invoic* erstell*"""
)
STATUS = Meaning(r"*status* quality flag estimated?")
UTC = Meaning(r"utc gmt")
START = Meaning(r"\w*start* *begin* from von anfang debut inicio desde van hb")
END = Meaning(
    r"end ending ended endtime enddate *ending intervalend* he to until bis ende fin hasta"
)
YEAR = Meaning(r"year yr yyyy jahr annee ano anno jaar")
MONTH = Meaning(r"month mon mo mm monat mois mes mese maand")
DAY = Meaning(r"day dy dd tag jour dia giorno dag")
HOUR = Meaning(r"hours? hourending hr he hb h hh stunde heures? hora ora uur godz* time")
MINUTE = Meaning(r"minutes? min minuto")
PERIOD = Meaning(r"*period[eo]? interval sp tp slot block isp ptu half halfhour qh viertelstunde")

WEEKDAY = Meaning(
    r"""mon tues? wed thu(?:rs?)? fri sat sun *day mo di mi do fr sa so *tag mittwoch *dag
    lun* mar mardi martes martedi mer* mie* jeu* jue* gio* ven* vie* sam* sab* dim* dom*"""
)
_MONTHS = [
    Meaning(names)
    for names in (
        "jan* ene* gen*",
        "feb* fev*",
        "mar march mars marz marzo marco maart mrt mrz maerz",
        "apr* avr* abr*",
        "may* mai* mag* mei",
        "jun* juin giu*",
        "jul* juil* lug*",
        "aug* aou* ago*",
        "sep* set*",
        "oct* okt* ott* out*",
        "nov*",
        "dec* dez* dic*",
    )
]


def month_number(word: str) -> int | None:
    return next((number for number, names in enumerate(_MONTHS, 1) if names.within(word)), None)
