"""The words, symbols and units that headings use, as patterns for text without case or accents."""

import re
from enum import Enum, IntEnum, auto

from pvmodel.files.cells import PREFIXES


class Quantity(Enum):
    VOLTS = auto()
    AMPS = auto()
    WATTS = auto()
    IRRADIANCE = auto()
    TIME = auto()
    OTHER = auto()  # known to be none of these


class Standing(IntEnum):
    """How well a column can serve as the measured curve."""

    SUMMARY = auto()  # Voc, a range, an error
    CALCULATED = auto()  # a fit, a translation to STC, a pseudo curve
    INDIRECT = auto()  # a set point, another circuit, a scan in the dark
    MEASURED = auto()


# Found even inside a longer word, as in "Modulspannung" and "busVoltage". The first quantity named wins.
WORDS = {
    Quantity.OTHER: "temperatur[ea]?|resist[ae]n[a-z]+|widerstand|efficiency|humidity|wind|pressure|duty",
    Quantity.TIME: "timestamp|datetime|zeit(?:stempel)?|datum|tiempo|fecha|horodatage|elapsed",
    Quantity.WATTS: "power|leistung|puissance|potencia(?!l)|potenza",
    Quantity.IRRADIANCE: "irrad[a-z]*|strahlung|eclairement|ensoleillement|rayonnement|radia[ct]ion"
    "|pyranometer",
    Quantity.VOLTS: "volta[gj]e[sm]?|spannung|tension(?:es|e|s)?|tensao|spanning|poten[ct]i[ae]l"
    "|电压|電圧|напряжение",
    Quantity.AMPS: "currents?|strom(?:stae?rke)?|courants?|intensite|corri?entes?|intensidad"
    "|stroom|ampera[gj]e|电流|電流",
}
SHORT_WORDS = {
    Quantity.OTHER: "temp|ohms?|ff|eta",
    Quantity.TIME: "time|date|temps|heure|hora|epoch|utc",
    Quantity.IRRADIANCE: "ghi|poa|gti|global|irr",
}
SYMBOLS = {
    Quantity.VOLTS: "[vu]",
    Quantity.AMPS: "[ij]|curr?",
    Quantity.WATTS: "p",
    Quantity.TIME: "t",
    Quantity.IRRADIANCE: "g",
}
_PREFIX = "(?P<prefix>milli|mili|micro|kilo|[kmuμn])?"
UNITS = {
    Quantity.VOLTS: re.compile(_PREFIX + "(?:v|vdc|volts?|voltios?)"),
    Quantity.AMPS: re.compile(_PREFIX + "(?:a|(?<=m)adc|amps?|amperes?|amperios?)"),
    Quantity.WATTS: re.compile(_PREFIX + "(?:w|watts?)"),
}
UNIT_PREFIXES = PREFIXES | {"milli": 1e-3, "mili": 1e-3, "micro": 1e-6, "kilo": 1e3}
SECONDS = {
    "s|secs?|seconds?|sekunden?|secondes?|segundos?": 1.0,
    "ms|msec|millis|milliseconds?": 1e-3,
    "us|μs|micros|microseconds?": 1e-6,
    "mins?|minutes?|minuten|minutos?": 60.0,
    "h|hrs?|hours?|stunden?|heures|horas": 3600.0,
    "days?": 86400.0,
}
# The words that qualify a quantity. The lowest standing among a heading's words is its own.
QUALIFIERS = {
    Standing.SUMMARY: "oc|sc|mpp?|max|min|maximum|minimum|open|short|std|stdev|sigma|error|err|uncertainty"
    "|deviation|range|limit|compliance|step|offset|gain|status|unit|leerlauf|kurzschluss|icc|[vu]c[ao]|court"
    "|corto(?:circuito)?|ouvert|abierto|vide|δ[vui]?|fehler|(?:mess)?unsicherheit|abweichung|erreur"
    "|incertitude|incertidumbre",
    Standing.CALCULATED: "stc|fit(?:ted)?|calc|calcul[ae][a-z]*|berechnet|th?eor[ei][a-z]+|sim"
    "|simul(?!at[oe]u?r)[aei][a-z]*|corr?|corrected|korrigiert|corrigee?|corregid[ao]|translated|pseudo|implied"
    "|model(?:[elo]|l?ed)?|expected|nominal|predicted|ideal|datasheet|(?:inter|extra)p(?:olated)?|smooth(?:ed)?"
    "|norm|normali[sz]ed|free|estimated?|iec|nors",
    Standing.INDIRECT: "set|soll|src|out|setpoints?|target|source|command(?:ed)?|consign[ae]|applied|control"
    "|ref|reference|monitor|ln|log|abs|shunt|adc|dac|batt?|batt?er(?:y|ie|ia)|ac|grid|supply|sensor|dark|dunkel",
    Standing.MEASURED: "pv|dc|raw|meas|measured|mess?|med|ist|avg|opc|in|load|panel|cell|mod|module|string"
    "|array|bias|light|forward|fwd?|reverse|rev",
}
# Beside a current that says this, one that says something else is a fit or a model, whatever its name.
SAYS_MEASURED = re.compile(r"\b(?:meas|measured|gemessene?|mesuree?|medid[ao]|exp|experimental|opc)\b").search
DENSITY = re.compile(r"densi(?:ty|te|dade?|ta)|\bdens\b|dichte|密度|плотность")
# Applied to a heading before it is parted into words.
REWRITES = {
    r"(?<=[(\[][kmμ]) (?=[va][)\]/ ])|(?<=milli|micro)[ _-](?=amp|volt)": "",
    r"suns?[ _-]?voc": " pseudo ",  # a curve worked out from Voc at many irradiances
    # In French and Spanish, an intensity is a current unless it is of light.
    r"(?=intensi(?:te|dad) (?:de (?:la )?)?(?:lumi|luz|sol))": "irradiance ",
}
# Units as Russian and Chinese headings write them, once folded.
_OTHER_SCRIPTS = {"мка": "ua", "ма": "ma", "а": "a", "мв": "mv", "в": "v", "см": "cm"}  # noqa: RUF001
_OTHER_SCRIPTS |= {"微安": "ua", "毫安": "ma", "安": "a", "毫伏": "mv", "伏": "v"}
REWRITES |= {rf"(?<![^\W_]){theirs}(?=[)\]/]|\d*$|\d[)\]])": ours for theirs, ours in _OTHER_SCRIPTS.items()}
