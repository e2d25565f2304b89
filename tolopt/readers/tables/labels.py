"""The words by which a row or a lone number is known for a limit, a result or a setting."""

import re
from functools import lru_cache

from tolopt.readers.tables.headings import DEGREES, STATE_WORDS, without_degrees, word
from tolopt.schema.values import normalise_typography

_GAP = r"gap|clearance|end ?play|зазор|натяг|\w*spalt|\w*spiel|间隙|間隙|隙間|すきま"
_CLOSING = rf"{_GAP}|[^\W\d] ?[δ∆σ0]"
_ASKED = (
    r"requirements?|required|req|target|spec|specification|limits|closing|замыкающ\w+|исходн\w+|"
    r"требовани\w|требуем\w+|schliess(mass|glied)|schluss(mass|glied)|anforderung|forderung|"
    r"soll(mass|wert)?|vorgabe|封[闭閉][环環]|(设计|設計)?(要求|目[标標]|[规規]格)[值値]?"
)
# "Closing link A0" is a requirement, but "Closing ring" is a part.
_FILLER = rf"{_CLOSING}|{_ASKED}|link|dimension|size|звено|размер|\(.*\)|\S{{1,2}}"
REQUIREMENT = re.compile(rf"(({_CLOSING}|design|assembly) ?)?({_ASKED})( ({_FILLER})){{0,4}}")
GAP = re.compile(_GAP)
CLOSING_NAME = re.compile(rf"(\w+ )?({_CLOSING})\b.*")
TOTAL = re.compile(
    r"(\w+ )?\(?((sub)?totals?|sum|summary|results?|worst case|wc|rss|root sum|arithmetic|"
    r"statistical|monte carlo|итого?|сумма|всего|результат|summe|gesamt|ergebnis)\b.*|"
    r".{0,4}(合[计計]|[总總][计計和]|[结結]果|[极極]值法|均方根|二乗和|最悪).*"
)
STATISTIC = re.compile(
    r"nominal|mean|average|(std?|standard) ?dev\w*|sigma|cpk?|ppm|yield|variance"
)
COMPUTED = re.compile(rf".*\b(calc\w*|actual|predicted|resulting|computed)\b.*|{TOTAL.pattern}")
ASKS = re.compile(
    rf"\b({_ASKED}|specs|lsl|usl|allow\w+|accept\w+|permi\w+|desired|goal|must|shall|criteri\w+)\b|"
    r"要求|目[标標]|[规規]格|允[许許]"
)
_OF_A_LIMIT = (
    rf"(?:(?:{_ASKED}|{_CLOSING}|limit|allow\w+|accept\w+|permi\w+|desired|value|design|assembly|"
    r"stack|bound|[值値]|\([^()]*\)) ?)*"
)
_SIDES = {
    side: re.compile(rf"{_OF_A_LIMIT}\(?({words})\)? ?{_OF_A_LIMIT}")
    for side, words in {
        "min": "min|minimum|мин|минимум|lsl|lower|mindestmass|kleinstmass|下限|最小",
        "max": "max|maximum|макс|максимум|usl|upper|höchstmass|grösstmass|上限|最大",
        "tolerance": "tolerance|допуск|toleranz",
        "half": r"(tol|tolerance|公差)? ?\(?± ?\)? ?(tol|tolerance|公差)?",
        "nominal": "nominal|nom|номинал|nennmass",
    }.items()
}
GEOMETRIC = re.compile(
    r"position|run ?out|flatness|profile|parallel|perpendic|concentr|coaxial|straightness|"
    r"gd ?& ?t|geometric|bonus|shift|float|биение|позицион|rundlauf|位置度|平面度|同[轴軸]度|跳动"
)
SCATTER = re.compile(r"\b(cpk?|ppk|sigma|σ|capability|bender|(safety|correction) factor)\b")
THERMAL = re.compile(r"therm|temp\b|temperat|\bcte\b|expansion|° ?[cf]\b|^(δ|∆|delta) ?t\b")
_A_TEMPERATURE = rf"([-+]? ?\d+(?:[.,]\d+)?) ?({DEGREES}|°|)"
TEMPERATURES = re.compile(
    rf"(?:from )?{_A_TEMPERATURE}(?: ?(?:to|bis|до|\.\.\.?|[-…~÷/]) ?{_A_TEMPERATURE})?", re.I
)
_WANTED = r"(target|required|req|requirement|goal|spec|allowed|allowable|acceptable|limit)"
_PPM = r"((defects?|rejects?|reject rate) )?(d?ppm|dpmo)"
_CONDITIONS = {
    "reference": r"(ref|reference|measuring|measurement|inspection) (temp|temperature)|t ?ref|"
    r"temp(erature)? ref(erence)?|"
    r"(all )?(dimensions|sizes)( are)?( measured)? at|bezugstemperatur",
    "room": r"(room|ambient|assembly|nominal) (temp|temperature)|ambient",
    **STATE_WORDS,
    # A plain "Min Cpk" is as often the lesser of a result's two sides.
    "cpk": rf"(min(imum)? )?({_WANTED} )+(min |assembly )?cpk|(assembly )?cpk ({_WANTED}|[≥>]=?)",
    "risk": rf"(({_WANTED}|max|maximum) )+{_PPM}|{_PPM} ({_WANTED}|max|[≤<]=?)",
    "inflation": r"(rss )?(bender('?s)?|correction|safety|inflation) factor( k)?|bender",
    "loss": r"(taguchi |quality )*loss (coefficient|coeff?|constant|factor)( k)?",
}
_MODIFIERS = {"mmc": "mm[cbr]|[mⓜ]", "lmc": "lm[cbr]|[lⓛ]", "rfs": "rfs|rmb|[sⓢ]|none|no?"}
_ZONE = re.compile(
    r'(?i)[⌖ ]*(?:[Ø⌀∅Φ]|dia\.?)? ?(.*?[\d"](?: ?(?:mm|in|[uµμ]m)\b)?)'
    r" ?(?:@|at)? ?\(?(mmc|lmc|rfs|[mlsⓜⓛⓢ])?\ufe0f?\)?"
)
_SURFACES = {
    "hole": "hole|bore|slot|internal|inner|отверстие|bohrung|孔|穴",
    "outer": "pin|shaft|boss|tab|stud|bolt|screw|dowel|external|outer|вал|штифт|welle|stift|[轴軸]",
}
_OF_A_SIZE = r"( (dia|diameter|radius|size|ø?\d*|[a-z]))*"


def side_of(label: str) -> str | None:
    """Which part of a requirement a label such as "Min gap" or "Upper spec limit" names."""
    if len(label) > 50:
        return None
    return next((side for side, pattern in _SIDES.items() if pattern.fullmatch(label)), None)


@lru_cache(maxsize=4096)
def condition_of(label: str) -> str | None:
    """Which temperature or target a label such as "Max temp (°C)" or "Target Cpk" names."""
    text = without_degrees(label)
    return next((key for key, words in _CONDITIONS.items() if re.fullmatch(words, text)), None)


def modifier_of(text: str, heading: str = "") -> str | None:
    """A tick says what the heading does."""
    text = word(text).strip("()\ufe0f")
    if word(heading) in ("mmc", "lmc") and text in ("yes", "y", "x", "true", "✓"):
        return word(heading)
    return next((at for at, words in _MODIFIERS.items() if re.fullmatch(words, text)), None)


def zone_and_modifier(text: str) -> tuple[str, str | None]:
    """A cell such as "Ø0.5 Ⓜ" as its width and its material condition."""
    found = _ZONE.fullmatch(normalise_typography(text[:100]))
    return (found[1], modifier_of(found[2] or "")) if found else (text, None)


def surface_of(text: str) -> str | None:
    """ "Hole 2" is one, but "Edge to hole" and "Pin seat" are not."""
    found = (
        s for s, words in _SURFACES.items() if re.fullmatch(f"({words}){_OF_A_SIZE}", word(text))
    )
    return next(found, None)
