"""Assemblies as they are put together, written apart from tolopt, and random ones to try."""

import itertools

import numpy as np


def limits(printed, name):
    link = printed[name]
    return link["nominal"] + link["lower"], link["nominal"] + link["upper"]


def growth(data, name, state):
    given = data.get("temperatures", {}).get(state, 20)
    degrees = given.get(name, given.get("all", 20)) if isinstance(given, dict) else given
    return 1 + data["links"][name].get("expansion", 0) * (degrees - 20)


def states(data):
    return ["20 °C", *data.get("temperatures", {})]


def bonus(data, printed, feature, at, size):
    least, most = limits(printed, feature)
    is_hole = data["links"][feature]["surface"] == "hole"
    if at is None:
        return 0
    return size - least if is_hole == (at == "mmc") else most - size


def closing(data, printed, chain, place, state):
    """`place` puts each link in its field, or in its play, from 0 to 1."""
    sizes = {}
    for name, share in place.items():
        least, most = limits(printed, name)
        sizes[name] = least + share * (most - least)
    warm = {name: size * growth(data, name, state) for name, size in sizes.items()}
    total = 0
    for name, xi in data["chains"][chain]["terms"].items():
        link, way = data["links"][name], 2 * place[name] - 1
        if feature := link.get("position_of"):
            more = bonus(data, printed, feature, link.get("at"), sizes[feature])
            value = (sizes[name] + way * more / 2) * growth(data, name, state)
        elif feature := link.get("shift_of"):
            value = way * bonus(data, printed, feature, link.get("at", "mmc"), sizes[feature]) / 2
        elif pair := link.get("float_of"):
            value = way * (warm[pair[0]] - warm[pair[1]]) / 2
        else:
            value = warm[name]
        total = total + xi * value
    return total


def corners(data, printed, chain):
    """The least and the greatest value in each state."""
    every = np.array(list(itertools.product((0, 1), repeat=len(printed)))).T
    place = dict(zip(printed, every, strict=True))
    values = {state: closing(data, printed, chain, place, state) for state in states(data)}
    return {state: (own.min(), own.max()) for state, own in values.items()}


def holds(data, printed, chain):
    stated, spans = data["chains"][chain], corners(data, printed, chain).values()
    return all(
        stated.get("min", -np.inf) - 1e-9 <= least
        and most <= stated.get("max", np.inf) + 1e-9
        and most - least <= stated.get("tolerance", np.inf) + 1e-9
        for least, most in spans
    )


def random_assembly(rng):
    """A hole, a pin, two lengths, and some of a position, a datum shift and a float."""

    def pick(*options):
        return options[rng.integers(len(options))]

    def size(nominal, **keys):
        width, placement = pick(0.04, 0.08, 0.12), pick("hole", "shaft", "symmetric")
        keys |= {"expansion": pick(0.0, 11.5e-6, 23e-6, 9e-5)}
        return {"nominal": nominal, "tolerance": width, "placement": placement} | keys

    links = {
        "H": size(10.4, surface="hole"),
        "F": size(10, surface="outer"),
        "A": size(60),
        "B": size(45),
    }
    extras = {
        "P": size(pick(0, 5), position_of=pick("H", "F"), at=pick("mmc", "lmc", "mmc", None))
        | {"placement": "symmetric"},
        "shift": {"shift_of": pick("H", "F"), "at": pick("mmc", "lmc")},
        "slide": {"float_of": ["H", "F"]},
    }
    links |= {name: keys for name, keys in extras.items() if rng.random() < 0.6}
    terms = {"A": 1, "B": -1} | {name: pick(1, -1, 0.5, -2) for name in extras if name in links}
    terms |= {name: xi for name in "HF" if (xi := pick(0, 0, 0.5, -0.5, 1, -0.25))}
    heat = pick({}, {"cold": -40, "hot": 120}, {"hot": {"all": 80, "B": 150}})
    return {"temperatures": heat, "links": links, "chains": {"gap": {"terms": terms}}}


def as_written(data, widths=None):
    above, printed = {"hole": 1, "shaft": 0, "symmetric": 0.5}, {}
    for name, link in data["links"].items():
        width = (widths or {}).get(name, link.get("tolerance", 0))
        upper = above[link.get("placement", "symmetric")] * width
        printed[name] = {"nominal": link.get("nominal", 0), "upper": upper, "lower": upper - width}
    return printed


def printed_by(result):
    return result.model_dump()["links"]
