"""What a heading means, in English, Russian, German, Chinese and Japanese."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from tolopt.schema.values import normalise_typography, recognise_unit

_TOL = r"(tol|tols|toler[ae]nces?|toleranz|допуск|доп|公差值?|許容差|容差)"
_DEV = (
    r"(dev|deviations?|abmass|abmasse|grenzabmass|abweichung|abw|откл|отклонение|отклонения|"
    r"предельное отклонение|(极限|極限)?偏差)"
)
_EITHER = f"({_TOL}|{_DEV})"
_UPPER = r"(upper|upr|high|hi|obere[sr]?|oben|ob|верхнее|верхний|верхн|верх|в|上[の側限]?)"
_LOWER = r"(lower|lwr|low|lo|untere[sr]?|unten|unt|нижнее|нижний|нижн|ниж|низ|н|下[の側限]?)"
_LENGTH = r"(size|dims?|dimensions?|length|distance|thickness|размер|mass|尺寸|寸法)"
_SIZE = (
    rf"({_LENGTH}|(spec |specification )?limits?|spec|value|значение|предельный размер|предел|"
    r"grenzmass|[极極]限尺寸|許容寸法|[值値])"
)
_PLUS, _MINUS = (
    "([+]|plus|pos|positive|плюс|正|プラス)",
    "(-|minus|neg|negative|минус|负|負|マイナス)",
)


def _with(word: str, kind: str) -> str:
    return f"{word} ?{kind}|{kind} ?{word}"


# The first pattern that matches a whole heading gives its role.
_ROLES = {
    "name": r"names?|links?|(link|part|component|dim|dimension|feature|item|variable|contributor|"
    r"parameter) (name|id|label)|label|symbol|имя|звено|звенья|обозначение( звена| размера)?|"
    r"(имя|наименование|название) звена|glied|kettenglied|benennung|kurzzeichen|"
    r"(零件|尺寸|部品|组成环)?(名[称稱]?|代号)|组成环|記号",
    "description": r"(\w+ )?description( of .*)?|desc|parts?|components?|features?|item|id|"
    r"elements?|contributor|parameter|variable|наименование|название|описание|деталь|элемент|"
    r"bezeichnung|beschreibung|bauteil|teil|merkmal|零件|部件|部品|[项項]目|(尺寸)?(描述|说明)|説明",
    "nominal": rf"(nominal|nom|basic|номинал|номинальный|номинальное|ном)( {_SIZE})?|nennmass|"
    rf"{_LENGTH} nom(inal)?|nennwert|sollmass|"
    r"(名[义義]|基本|公[称稱]|[标標][称稱]|基準|呼び|設計|设计)(尺寸|寸法|[值値])?|ノミナル値?",
    "mean": rf"(measured |process |actual |sample )?(mean|average|avg)( {_SIZE})?|μ|mu|среднее|"
    r"mittelwert|平均[值値]?|均值",
    "value": r"value|length|distance|thickness|target|значение|длина|länge|数值|长度|長さ",
    "dim": r"dim|dims|dimensions?|size|размер|mass|abmessung|toleriertes mass|尺寸|寸法値?",
    "adding": rf"{_with(_PLUS, _LENGTH)}",
    "subtracting": rf"{_with(_MINUS, _LENGTH)}",
    "half": rf"±|pm|{_with('(±|pm)', _EITHER)}|half (width|range|band)|半公差|对称公差|片側公差|"
    rf"{_with('(± )?(half|(equal )?bilateral|symmetric(al)?|sym)( ±)?', _EITHER)}( ±)?",
    "plus": rf"\+|plus|плюс|{_with(_PLUS, _EITHER)}",
    "minus": rf"-|minus|минус|{_with(_MINUS, _EITHER)}",
    "upper": rf"(?!上限$){_UPPER}|es|ao|во|ot|oa|u ?tol|{_with(_UPPER, _EITHER)}",
    "lower": rf"(?!下限$){_LOWER}|ei|au|но|ut|ua|{_with(_LOWER, _DEV)}",
    "lower tolerance": rf"l ?tol|{_with(_LOWER, _TOL)}",
    "middle": r"ec|em|mittenabmass|(mean|mid) (dev|deviation)|中间偏差|"
    r"(среднее отклонение|координата середины).*",
    "width": rf"t|т|(total|whole|full) {_TOL}|{_TOL} (width|band|range|zone|total)|поле допуска|"
    r"ширина поля|toleranzbreite|gesamttoleranz|公差[带帶幅]|总公差",
    "tolerance": rf"{_EITHER}|предельные отклонения|fit|iso|посадка|passung|(尺寸|寸法){_TOL}",
    "min": rf"(min|minimum|мин|минимум|минимальный|наименьший|наим|最小|下限)( ?{_SIZE})?|"
    rf"{_SIZE} (min|lower)|{_LOWER} {_SIZE}|lsl|mindestmass|kleinstmass",
    "max": rf"(max|maximum|макс|максимум|максимальный|наибольший|наиб|最大|上限)( ?{_SIZE})?|"
    rf"{_SIZE} (max|upper)|{_UPPER} {_SIZE}|usl|höchstmass|grösstmass",
    "direction": r"add ?/ ?sub(tract)?|zählrichtung|(loop |stack |vector )?(direction|dir|sign)|"
    r"sense|vector|(link )?type|role|\+ or -|направление|знак|(тип|вид|характер)( звена)?|"
    r"richtung|vorzeichen|wirkrichtung|typ|方向|符[号號]|向き|正[负負]|增[环環]?/?[减減][环環性]?|"
    r"増減|环?类型",
    "sensitivity": r"(sensitivity|influence) (factor|coefficient)|sensitivity|sens|coefficient|"
    r"coeff?|factor|multiplier|ξ|xi|коэффициент|коэф|коэфф|передаточное отношение|"
    r"коэффициент влияния|чувствительность|faktor|koeffizient|sensitivität|empfindlichkeit|"
    r"linearitätskoeffizient|(传递|傳遞)?[系係][数數]|[灵靈]敏度|敏感度|感度",
    "chain": r"chain|stack|stack up|loop|цепь|размерная цепь|kette|masskette|尺寸[链鏈]",
    "process": r"process(es)?|operation|процесс|операция|(метод|способ|вид) обработки|обработка|"
    r"verfahren|prozess|fertigungsverfahren|工艺|工序|加工方法",
    "cost": r"costs?|price|стоимость|затраты|цена|себестоимость|kosten|preis|成本|コスト",
    "a": r"(cost|kosten|стоимость) a|fixed cost",
    "b": r"(cost|kosten|стоимость) b|cost factor|cost coefficient",
    "k": r"(cost|kosten|стоимость) k|(cost )?exponent",
    "tightest": rf"tightest|min {_TOL}|{_TOL} min",
    "loosest": rf"loosest|max {_TOL}|{_TOL} max",
    "distribution": r"(distribution|distr?)( type)?|law|распределение|verteilung|"
    r"закон( распределения| рассеяния)?|分布(类型)?",
    "cp": r"(process )?(capability )?cp|工程能力(指数)?",
    "cpk": r"(process )?(capability )?cpk|ppk",
    "level": r"(sigma|σ) ?(level|水平|レベル)|(n|k|z|#|num|no of|number of) ?(sigmas?|σ)|sigmas",
    "sigma": r"(measured |process )?(std?|standard) ?(dev|deviation)( σ)?|std|sd|ско|"
    r"(measured |1 ?)(sigma|σ)|standardabweichung|[标標][准準]偏?差",
    "sigma or level": r"(process )?(sigma|σ)|сигма|西格玛|シグマ",
    "zone": r"zone",
    "placement": r"placement",
    "fixed": r"fixed",
    "include": r"included?|enabled?|active|used?|in stack",
    "quantity": r"quantity|qty|count|количество|кол во|anzahl|menge|stück|[数數]量|個数",
    "unit": r"units?|uom|ед( изм)?|единицы?( измерения)?|einheit|[单單単]位",
    "remark": r"#|№( п/п)?|п/п|n|no|nr|pos|position|поз|index|notes?|comments?|remarks?|source|"
    r"(part|drawing|dwg|item|s|sl|sr) ?(no|number|#)|p/n|rev(ision)?|ref(erence)?|примечание|"
    r"комментарий|bemerkung|anmerkung|kommentar|[序编編番][号號]|[备備][注註考]",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
UNIT = (
    r"mm|мм|[uμ]m|мкм|microns?|micromet(?:er|re)s?|millimet(?:er|re)s?|in|inch|inches|zoll|cm|см|"
    r"m|м|deg|°|град|rad|mils?|thou|毫米|微米|英寸"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_IN_BRACKETS = re.compile(rf"(?<![^\W_])(?:in |в )?({UNIT})\.?(?= ?[)\]])")
_TRAILING_UNIT = re.compile(rf"(?:[,/]|\sin\s|\sв\s|\s|_|(?<=[±一-龥]))\s*({UNIT})\.?$")
_PERCENT = re.compile(r"%|(?<![a-z])(percent|pct)(?![a-z])")
_HARMLESS = re.compile(r"|\S{1,2}|[-+±/ 1]+|signed|optional|abs|magnitude|ref|input")
_FILLER = re.compile(r"\b(drawing|dwg|print|design|input|part|component|feature|value|val)\b")
_EAST_ASIAN = "\u3040-\u30ff\u3400-\u9fff"
DEVIATIONS = ("half", "plus", "minus", "upper", "lower", "lower tolerance", "width", "tolerance")
SIZES = ("nominal", "dim", "min", "max", "adding", "subtracting")
LENGTHS = (*SIZES, *DEVIATIONS, "middle", "tightest", "loosest")
WAYS = ("direction", "sensitivity", "adds", "subtracts")
NAMES = ("name", "description")
ROLE_NAMES = {role: role.capitalize() for role in LENGTHS} | {
    "half": "±",
    "middle": "Ec",
    "adding": "+Dim",
    "subtracting": "-Dim",
}
"""What `--column` calls the roles that hold lengths."""
TIES = ("position of", "shift of", "float of")
STATES = ("cold", "hot", "operating")

DEGREES = (
    r"(?:(?:[°º˚]|deg(?:rees?)?\.?) ?|(?<![^\W\d]))[cfkс](?![^\W\d])|[℃℉]|celsius|fahrenheit|kelvin"
)
_TEMP = r"(temp|temperatures?|temperatur|температура|温度)"
_IN_USE = r"(operating|operation|working|service|ambient|рабочая|betriebs|工作|使用)"


def _of_temperature(words: str) -> str:
    return _with(f"({words})", f"({_IN_USE} ?)?{_TEMP}") + f"|{_IN_USE} ({words}) {_TEMP}"


STATE_WORDS = {
    "cold": _of_temperature("min|minimum|low|lowest|lower|cold|мин|минимальная|最低")
    + "|(t )?cold|t ?min",
    "hot": _of_temperature("max|maximum|high|highest|upper|hot|макс|максимальная|最高")
    + "|(t )?hot|t ?max",
    "operating": f"{_with(f'({_IN_USE})?', _TEMP)}|({_IN_USE} )?{_TEMP} range|{_IN_USE} range",
}
# These are too common to mark a header, and count only where a column's cells bear them out.
_OF_ASSEMBLIES = {
    "zone": rf"zone|(true )?position(al)?( ({_TOL}|zone))?( ø| dia)?|位置度|позиционный допуск",
    "modifier": r"(material )?(modifier|condition)|mod|(mmc|lmc|rfs)( ?/ ?(mmc|lmc|rfs))*",
    "surface": r"(surface|feature)( type)?|type|hole( ?/ ?(pin|shaft))+|internal ?/ ?external",
    "position of": "position of",
    "shift of": "(datum )?shift of",
    "float of": "(float|assembly shift) of",
    "shim": r"(is )?shim( set)?|shim cost( per size)?",
    "fitted": r"fitted( at assembly)?",
    **STATE_WORDS,
}
_EXPANSION = re.compile(
    r"^(?:(?:(?:coefficient|coeff?\.?) of )?(?:(?:linear|thermal) )*expansion"
    r"(?: coefficient| coeff?\.?)?|cl?te|тклр|"
    r"(?:wärme)?ausdehnungskoeffizient|[线線热熱]?膨[胀張][系係]数)?"
    r"[ ,(]*(?:α|alpha)?"
)
_POWER = re.compile(r"[x×]?(?:10-?|1?e-0?)([3-7])")
_PER_DEGREE = re.compile(
    r"(?:in)??(?:(ppm|[μu]m/m|(?:[μu]|micro)in/in|μ)|(mm/m)|mm/mm|m/m|in/in|1)?"
    r"(?:/|per|-)?(?:°|deg)?([kcfкс])?(?:-1)?"
)


class Heading(NamedTuple):
    role: str | None
    unit: str | None
    doubt: str | None = None
    """A remark that may be a unit unknown here."""


def word(text: str) -> str:
    """In lower case with single spaces, and with a hyphen kept only where it is a sign."""
    text = re.sub(
        r"\+ ?/ ?-|\+-|plus[ /_-]?minus",
        "±",
        normalise_typography(text[:100]).casefold().replace("ё", "е"),
    )
    return " ".join(re.sub(r"[_.:,*?]|(?<=\w)-(?=\w)", " ", text).split())


def _role(text: str) -> str | None:
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def unit_in(text: str) -> tuple[str, str | None]:
    """The heading in lower case without its unit, and that unit."""
    text = re.sub(r"(1/1000|0[.,]001) ?(mm|мм)", "um", normalise_typography(text[:100]).casefold())
    if _PERCENT.search(text):
        return _PERCENT.sub(" ", text), "%"
    for found in (*_UNIT_IN_BRACKETS.finditer(text), _TRAILING_UNIT.search(text)):
        if found:
            rest = f"{text[: found.start()]} {text[found.end() :]}"
            return rest, recognise_unit(found[1]) or found[1]
    return text, None


def _in_one_language(written: str) -> Heading:
    text, unit = unit_in(written)
    # "Tol (+)" needs its brackets; "Direction (+/-)" and "Upper dev. ES" say enough without them.
    whole, outside = word(re.sub(r"[()\[\]]", " ", text)), word(_BRACKETED.sub(" ", text))
    if role := _role(whole):
        return Heading(role, unit)
    role = (
        _role(outside)
        or _role(re.sub(" (es|ei|ξ|ao|au|[-+±]|[a-zа-я]i|[an])$", "", outside))
        or _role(word(_FILLER.sub(" ", whole)))
    )
    remarks = map(word, _BRACKETED.findall(text))
    doubts = (r for r in remarks if not _HARMLESS.fullmatch(r) and _role(r) != role)
    return Heading(role, unit, next(doubts, None))


@lru_cache(maxsize=4096)
def meaning(written: str) -> Heading:
    """A heading in two languages is known by either, unless they disagree."""
    text = re.sub(r"(?i)^(#+|//) ?((columns?|fields|header|format) ?:)? ?(?=\w{2})", "", written)
    spaced = " ".join(text.split())
    for spelling in (written, spaced, re.sub("(?<=[a-z])(?=[A-Z])", " ", spaced)):
        if (found := _in_one_language(" ".join(spelling.split()))).role:
            return found
    text = normalise_typography(text)
    parts = re.findall(f"[{_EAST_ASIAN}]+|[^{_EAST_ASIAN}]+", text)
    if len(parts) == 1:
        parts = re.split(r"\n|(?<=[^\W\d]{3}) ?/ ?(?=[^\W\d]{3})", text)
    known = [_in_one_language(part.strip(" \n/()")) for part in parts if re.search(r"\w\w|±", part)]
    roles = {part.role for part in known}
    # An unknown part is a translation only in another script; "Tolerance / squared" is not one.
    if not text.replace("±", "").isascii() and not re.search(r"[²%^]|平方|二乗", text):
        roles -= {None}
    for exact, vague in _MORE_EXACT:
        roles -= {vague} if exact in roles else set()
    unit = found.unit or next((part.unit for part in known if part.unit), None)
    return Heading(roles.pop(), unit) if len(roles) == 1 else found


def scale_in(text: str) -> str | None:
    """C, F or K, if the text names a scale of temperature."""
    found = re.search(DEGREES, normalise_typography(text[:100]).casefold())
    name = re.sub(r"^deg(rees?)?|\W", "", unicodedata.normalize("NFKC", found[0])) if found else ""
    return name[:1].replace("с", "c").upper() or None


def without_degrees(text: str) -> str:
    return word(
        re.sub(rf"(\bin )?({DEGREES})|[()\[\]]", " ", normalise_typography(text[:100]).casefold())
    )


def per_degree(text: str) -> tuple[float | None, str | None] | None:
    """The factor and the scale that a unit of expansion states. None for any other text."""
    text = normalise_typography(
        unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text[:100]))
    ).casefold()
    text = re.sub(r"[\s()\[\]·⋅*,.^_]", "", _EXPANSION.sub("", text))
    power = _POWER.search(text)
    if not (found := _PER_DEGREE.fullmatch(_POWER.sub("", text, count=1))):
        return None
    factor = 1e-6 if found[1] else 1e-3 if found[2] else power and 10.0 ** -int(power[1])
    return factor, found[3] and ("F" if found[3] == "f" else "C")


def assembly_role(written: str) -> str | None:
    named = _EXPANSION.match(normalise_typography(written[:100]).casefold())
    if named and named[0].strip(" ,(") and per_degree(written):
        return "expansion"
    text, bare = without_degrees(written), word(_BRACKETED.sub(" ", unit_in(written)[0]))
    for role, pattern in _OF_ASSEMBLIES.items():
        # "Shim (mm)" and "Hot (mm)" hold sizes.
        has_length = role != "zone" and unit_in(written)[1] is not None
        if re.fullmatch(pattern, text) or (
            re.fullmatch(pattern, bare) and not has_length and role not in STATES
        ):
            return role
    return None


_MORE_EXACT = (
    ("name", "description"),
    ("nominal", "dim"),
    ("lower", "lower tolerance"),
    ("minus", "lower tolerance"),
    ("minus", "lower"),
    ("plus", "upper"),
    ("half", "tolerance"),
    ("direction", "half"),
)
