"""Recognises a stack-up table's header, in English, Russian and German."""

import re
from typing import NamedTuple

from tolopt.files.sheets.grids import Cell, Grid
from tolopt.problem.values import typed, unit_named

_TOL = r"(tol|tols|tolerances?|toleranz|допуск|доп)"
_DEV = (
    r"(dev|deviations?|abmass|abmasse|grenzabmass|abweichung|abw|откл|отклонение|отклонения|"
    r"предельное отклонение)"
)
_EITHER = f"({_TOL}|{_DEV})"
_UPPER = r"(upper|high|obere[sr]?|oben|ob|верхнее|верхний|верхн|верх|в)"
_LOWER = r"(lower|low|untere[sr]?|unten|unt|нижнее|нижний|нижн|ниж|низ|н)"
_SIZE = (
    r"(size|limit|value|dim|dimension|length|размер|значение|предельный размер|предел|mass|"
    r"grenzmass)"
)


def _with(word: str, kind: str) -> str:
    return f"{word} ?{kind}|{kind} ?{word}"


# The first pattern that matches a whole heading gives its role.
_ROLES = {
    "name": r"names?|links?|(link|part|component|dim|dimension|feature|item) (name|id)|label|"
    r"symbol|"
    r"имя|звено|звенья|обозначение( звена| размера)?|(имя|наименование|название) звена|glied|"
    r"kettenglied|benennung|kurzzeichen",
    "description": r"description|desc|parts?|components?|features?|item|id|elements?|contributor|"
    r"наименование|название|"
    r"описание|деталь|элемент|bezeichnung|beschreibung|bauteil|teil|merkmal",
    "nominal": rf"(nominal|nom|basic|номинал|номинальный|номинальное|ном)( {_SIZE})?|nennmass|"
    r"nennwert|sollmass",
    "value": r"value|mean|length|значение|длина|länge",
    "dim": r"dim|dims|dimensions?|size|размер|mass|abmessung|toleriertes mass",
    "half": rf"±|{_with('±', _EITHER)}|(half|bilateral|symmetric|sym) {_EITHER}",
    "plus": rf"\+|plus|плюс|{_with('([+]|plus|pos|плюс)', _EITHER)}",
    "minus": rf"-|minus|минус|{_with('(-|minus|neg|минус)', _EITHER)}",
    "upper": rf"{_UPPER}|es|ao|во|ot|oa|utol|{_with(_UPPER, _EITHER)}",
    "lower": rf"{_LOWER}|ei|au|но|ut|ua|{_with(_LOWER, _DEV)}|нижнее отклонение",
    "lower tolerance": rf"ltol|{_with(_LOWER, _TOL)}",
    "middle": r"ec|em|mittenabmass|(mean|mid) (dev|deviation)|"
    r"(среднее отклонение|координата середины).*",
    "width": rf"t|т|(total|whole|full) {_TOL}|{_TOL} (width|band|range|zone)|поле допуска|"
    r"ширина поля|toleranzbreite|gesamttoleranz",
    "tolerance": rf"{_EITHER}|предельные отклонения|fit|iso|посадка|passung",
    "min": rf"(min|minimum|мин|минимум|минимальный|наименьший|наим)( {_SIZE})?|{_SIZE} min|"
    rf"{_LOWER} {_SIZE}|lsl|mindestmass|kleinstmass",
    "max": rf"(max|maximum|макс|максимум|максимальный|наибольший|наиб)( {_SIZE})?|{_SIZE} max|"
    rf"{_UPPER} {_SIZE}|usl|höchstmass|grösstmass",
    "direction": r"add ?/ ?sub(tract)?|zählrichtung|"
    r"direction|dir|sign|sense|vector|(link )?type|role|направление|знак|(тип|вид|"
    r"характер)( звена)?|richtung|vorzeichen|wirkrichtung|typ",
    "sensitivity": r"(sensitivity|influence) (factor|coefficient)|"
    r"sensitivity|sens|coefficient|coeff?|factor|multiplier|ξ|xi|коэффициент|коэф|"
    r"коэфф|передаточное отношение|"
    r"коэффициент влияния|чувствительность|faktor|koeffizient|sensitivität|empfindlichkeit|"
    r"linearitätskoeffizient",
    "chain": r"chain|stack|stack up|loop|цепь|размерная цепь|kette|masskette",
    "process": r"process(es)?|operation|процесс|операция|(метод|способ|вид) обработки|обработка|"
    r"verfahren|prozess|fertigungsverfahren",
    "cost": r"costs?|price|стоимость|затраты|цена|себестоимость|kosten|preis",
    "a": r"(cost|kosten|стоимость) a|fixed cost",
    "b": r"(cost|kosten|стоимость) b|cost factor|cost coefficient",
    "k": r"(cost|kosten|стоимость) k|(cost )?exponent",
    "tightest": rf"tightest|min {_TOL}|{_TOL} min",
    "loosest": rf"loosest|max {_TOL}|{_TOL} max",
    "distribution": r"distribution|distr?|law|распределение|закон( распределения| рассеяния)?|"
    r"verteilung",
    "cpk": r"cpk",
    "placement": r"placement",
    "fixed": r"fixed",
    "quantity": r"quantity|qty|count|количество|кол во|anzahl|menge|stück",
    "unit": r"units?|ед( изм)?|единицы?( измерения)?|einheit",
    "remark": r"#|№( п/п)?|п/п|n|no|nr|pos|position|поз|index|notes?|comments?|remarks?|source|"
    r"примечание|комментарий|bemerkung|anmerkung|kommentar",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_UNIT = (
    r"mm|мм|[uμ]m|мкм|microns?|micromet(?:er|re)s?|millimet(?:er|re)s?|in|inch|inches|zoll|cm|см|"
    r"m|м|deg|°|град|rad|mils?|thou"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT_IN_BRACKETS = re.compile(rf"(?<![^\W_])(?:in |в )?({_UNIT})\.?(?= ?[)\]])")
_TRAILING_UNIT = re.compile(rf"(?:[,/]|\sin\s|\sв\s|\s|_)\s*({_UNIT})\.?$")
_HARMLESS = re.compile(r"|\S{1,2}|[-+±/ 1]+|signed|optional|abs|magnitude|ref")
DEVIATIONS = ("half", "plus", "minus", "upper", "lower", "lower tolerance", "width", "tolerance")
SIZES = ("nominal", "dim", "min", "max")
LENGTHS = (*SIZES, *DEVIATIONS, "middle", "tightest", "loosest")
_HEADER_ROWS = 100


class Column(NamedTuple):
    heading: Cell
    role: str | None
    unit: str | None
    doubt: str | None = None
    """A remark in the heading that may be a unit unknown here."""


def word(text: str) -> str:
    """In lower case with single spaces, and with a hyphen kept only where it is a sign."""
    text = re.sub(
        r"\+ ?/ ?-|\+-|plus[ /_-]?minus", "±", typed(text[:100]).casefold().replace("ё", "е")
    )
    return " ".join(re.sub(r"[_.:,*]|(?<=\w)-(?=\w)", " ", text).split())


def _role(text: str) -> str | None:
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None)


def _unit_in(text: str) -> tuple[str, str | None]:
    """The heading without its unit, and that unit."""
    text = re.sub(r"(1/1000|0[.,]001) ?(mm|мм)", "um", text)
    for found in (*_UNIT_IN_BRACKETS.finditer(text), _TRAILING_UNIT.search(text)):
        if found:
            return text[: found.start()] + " " + text[found.end() :], unit_named(found[1]) or found[
                1
            ]
    return text, None


def column_of(heading: Cell) -> Column:
    text, unit = _unit_in(typed(heading.text[:100]).casefold())
    # "Tol (+)" needs its brackets; "Direction (+/-)" and "Upper dev. ES" say enough without them.
    whole, outside = word(re.sub(r"[()\[\]]", " ", text)), word(_BRACKETED.sub(" ", text))
    role = (
        _role(whole)
        or _role(outside)
        or _role(re.sub(" (es|ei|ξ|ao|au|±|[a-zа-я]i|[an])$", "", outside))
    )
    remarks = () if _role(whole) else map(word, _BRACKETED.findall(text))
    doubt = next((remark for remark in remarks if not _HARMLESS.fullmatch(remark)), None)
    return Column(heading, role, unit, "%" if "%" in text else doubt)


def find_header(grid: Grid) -> tuple[int, list[Column]] | None:
    """The index of the header's last row, and its columns. Title rows above it are passed over."""
    filled = [index for index, row in enumerate(grid) if any(cell.text for cell in row)]
    for index in filled[:_HEADER_ROWS]:
        columns = [column_of(cell) for cell in grid[index][:2000]]
        # "Length" or "Value" is the nominal only where nothing else is; it may also name a chain.
        vague = (
            None
            if any(
                c.role in ("nominal", "dim") for c in columns if word(c.heading.text) != "dimension"
            )
            else "nominal"
        )
        columns = [c._replace(role=vague) if c.role == "value" else c for c in columns]
        roles = {column.role for column in columns} - {None, "remark"}
        if (
            len(roles) >= 2
            and roles & set(SIZES)
            and not any(re.fullmatch(r"[-+]?\d*[.,]\d+", c.heading.text) for c in columns)
        ):
            return _with_second_row(grid, index, columns)
    return None


def _with_second_row(grid: Grid, index: int, columns: list[Column]) -> tuple[int, list[Column]]:
    """A heading such as "Deviations" may span "upper" and "lower" below it, or a row of units."""
    below = [cell for cell in (grid[index + 1] if index + 1 < len(grid) else ()) if cell.text]
    units = {cell.column: typed(cell.text).casefold().strip("()[].") for cell in below}
    if (
        below
        and all(re.fullmatch(f"{_UNIT}|-", unit) for unit in units.values())
        and (len(below) > 1 or below[0].text != "-")
    ):
        named = {place: unit_named(unit) or unit for place, unit in units.items() if unit != "-"}
        return index + 1, [c._replace(unit=named.get(c.heading.column, c.unit)) for c in columns]
    lower = [column_of(cell) for cell in below]
    if len(lower) < 2 or not all(column.role in LENGTHS for column in lower):
        return index, columns
    by_place = {column.heading.column: column for column in columns}
    for column in lower:
        above = (c for c in reversed(columns[: column.heading.column]) if c.heading.text)
        spanning = next(above, column)
        role = column.role
        if spanning.role == "tolerance" and role in ("min", "max"):
            role = "upper" if role == "max" else "lower tolerance"
        by_place[column.heading.column] = Column(column.heading, role, column.unit or spanning.unit)
    return index + 1, [by_place[place] for place in sorted(by_place)]
