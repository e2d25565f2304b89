"""Seeded problems of every kind, near enough to their limits for a wrong verdict to show."""

import math
from random import Random

from tests.support.random_routes import random_coating, random_route

LAWS = ("normal", "uniform", "triangular", "rayleigh")
BOUNDED = ("uniform", "triangular")
TARGETS = (
    {},
    {"t": 2},
    {"risk": "1%"},
    {"risk": "10%"},
    {"risk": "3000 ppm"},
    {"risk": "20000 ppm"},
)
CHAIN_FAMILIES = ("plain", "plain", "float", "shim", "fitted", "warm", "curved", "radial")
FAMILIES = (*CHAIN_FAMILIES, "route", "route", "coating", "machine", "fit")


def random_case(seed, families=FAMILIES):
    """A family's name, a problem, and whether it is one to solve or one to check."""
    random = Random(seed)
    family, solving = families[seed % len(families)], random.random() < 0.6
    if family in CHAIN_FAMILIES:
        return family, _chains(random, family, solving), solving
    other = {"route": _route, "coating": _coating, "machine": _machine, "fit": _fit}[family]
    return family, other(random, seed), True


def _link(random, laws, nominal, *, is_made):
    width = random.choice((0.04, 0.06, 0.1, 0.16))
    link = {"nominal": nominal, "placement": random.choice(("symmetric", "hole", "shaft"))}
    link["distribution"] = law = random.choice(laws)
    if is_made:
        limits = {"tightest": width / 4, "loosest": 4 * width}
        link["process"] = {"cost": {"b": random.choice((0.1, 0.3, 1.0))}, **limits}
    link["tolerance"] = width
    chance = random.random()
    if law == "normal" and chance < 0.25:
        link |= {"cp": 1.5, "cpk": 1.1}
    elif law == "normal" and chance < 0.4 and not is_made:
        link |= {"mean": round(_middle(link) + 0.2 * width, 4), "sigma": width / 5}
    elif chance > 0.92:
        link["worst_case"] = True
    return link


def _middle(link):
    side = {"hole": 0.5, "shaft": -0.5}.get(link.get("placement"), 0.0)
    return link["nominal"] + side * link["tolerance"]


def _chains(random, family, solving):
    laws = random.choice((LAWS, LAWS, BOUNDED, ("normal",)))
    links = {
        name: _link(random, laws, random.randint(10, 60), is_made=solving and random.random() < 0.8)
        for name in "ABCD"[: random.randint(2, 4)]
    }
    terms = {name: random.choice((1, -1, 1, -1, 0.5, -2)) for name in links}
    chain = {"method": "statistical", **random.choice(TARGETS)} if random.random() < 0.8 else {}
    data = {"resolution": random.choice((0, 0.001, 0.002)), "links": links, "chains": {"c": chain}}
    centre = sum(xi * _middle(links[name]) for name, xi in terms.items())
    widths = [abs(xi) * links[name]["tolerance"] for name, xi in terms.items()]
    spread = (math.hypot(*widths) if chain else sum(widths)) * random.uniform(0.7, 1.6)
    sides = random.choice(("min max", "min max", "min max", "min", "max", "tolerance"))
    if family == "float":
        links["H"] = _link(random, laws, 10.3, is_made=False) | {"surface": "hole"}
        links["F"] = _link(random, laws, 10, is_made=False) | {"surface": "outer"}
        links["slide"], terms["slide"] = {"float_of": ["H", "F"]}, 1
        spread += 0.3 + random.uniform(0, 0.2)
    elif family in ("shim", "fitted"):
        centre, spread, sides = _add_closer(random, family, links, terms, centre, spread)
    elif family == "warm":
        data["temperatures"] = {"cold": -20, "hot": 90}
        for link in links.values():
            link["expansion"] = random.choice((11.5e-6, 23e-6))
        spread += 0.05
    elif family == "radial":
        for name, link in links.items():
            law = random.choice((*laws, "constant"))
            kept = {key: link[key] for key in ("tolerance", "process") if key in link}
            links[name] = kept | {"nominal": 0, "distribution": law, "all_round": True}
        chain |= {"radial": True, "terms": terms, "tolerance": round(1.3 * spread, 3)}
        return data
    if family == "curved":
        rest = "".join(f" + {xi}*{name}" for name, xi in list(terms.items())[2:])
        chain["equation"] = f"A*B/30{rest}"
        a, b = (links[name] for name in "AB")
        centre += _middle(a) * _middle(b) / 30 - terms["A"] * _middle(a) - terms["B"] * _middle(b)
    else:
        chain["terms"] = terms
    centre += random.choice((0, 0, random.uniform(-0.15, 0.15))) * spread
    limits = {"min": centre - spread / 2, "max": centre + spread / 2, "tolerance": spread}
    chain |= {side: round(limits[side], 3) for side in sides.split()}
    if family == "plain" and random.random() < 0.4:
        data["chains"]["d"] = _second_chain(random, links, chain)
    elif family == "plain" and sides == "min max" and "mean" not in links["A"]:
        links["A"].pop(random.choice(("nominal", "nothing")), None)
    return data


def _add_closer(random, family, links, terms, centre, spread):
    """Adds a link about 3 thick that closes the chain, and gives its centre, spread and limits."""
    terms["S"] = xi = random.choice((-1, -1, 1, -0.5))
    if family == "shim":
        shim = {"cost_per_size": 1} | random.choice(({}, {}, {"max_sizes": 3}, {"step": 0.02}))
        links["S"] = {"tolerance": 0.01, "placement": "shaft", "shim": shim}
    else:
        limits = ({}, {"max_removed": round(spread, 2)}, {"thinnest": round(3 - spread / 2, 2)})
        fitted = {"cost_per_unit": 20} | random.choice(limits)
        links["S"] = {"tolerance": 0.05, "fitted": fitted}
    links["S"]["distribution"] = "uniform"
    return centre + 3 * xi, random.choice((0.03, 0.05, 0.08)), "min max"


def _second_chain(random, links, first):
    names = random.sample(sorted(links), 2)
    widths = [links[name]["tolerance"] for name in names]
    chain = {key: first[key] for key in ("method", "risk", "t") if key in first}
    spread = round(math.hypot(*widths) * random.uniform(0.9, 1.8), 3)
    return chain | {"terms": dict(zip(names, (1, -1), strict=True)), "tolerance": spread}


def _route(random, seed):
    route = random_route(seed, method=None)
    law = random.choice(("normal", "uniform", "constant"))
    for operation in route["operations"]:
        if "setup_error" in operation:
            operation["distribution"] = law
            operation.pop(random.choice(("face_runout", "nothing")), None)
    target = random.choice(({}, {"risk": "1%"}, {"risk": "5%"}))
    if target and random.random() < 0.5:
        route |= {"method": "statistical", **target}
    for entry in route["drawing"].values():
        entry |= target if "runout" in entry else {}
    return route


def _coating(random, seed):
    target = random.choice(({}, {"method": "statistical", "risk": "1%"}))
    law = random.choice(({}, {"distribution": "uniform"}))
    return random_coating(seed) | target | law


def _machine(random, _):
    names = [f"e{index}" for index in range(random.randint(1, 5))]
    errors = {
        name: {"distribution": random.choice(LAWS), "process": {"cost": {"b": random.random()}}}
        for name in names
    }
    entry = {"errors": {name: random.choice((1, -1, 0.5)) for name in names}, "tolerance": 0.1}
    entry["direction"] = random.choice(("both", "positive"))
    stacking = {"method": "statistical", **random.choice(TARGETS)}
    return {"kind": "machine", "errors": errors, "characteristics": {"c": entry}} | stacking


def _fit(random, _):
    law = random.choice(LAWS)
    parts = {
        name: {"distribution": law, "process": {"cost": {"b": random.uniform(0.05, 0.2)}}}
        for name in ("hole", "shaft")
    }
    fit = {"kind": "fit", "size": 40, "clearance": {"min": 0.01, "max": random.choice((0.05, 0.1))}}
    if random.random() < 0.5:
        return fit | parts | {"sorting": {"max_groups": 3, "cost_per_group": 0.5}}
    return fit | parts | {"method": "statistical", **random.choice(TARGETS)}
