"""Expected values worked out from the file format's definitions, with none of tolopt's code."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

VARIANCE = {"normal": 1 / 9, "triangular": 1 / 6, "uniform": 1 / 3, "rayleigh": 0.144}
MIDDLE = {"symmetric": 0.0, "shaft": -0.5, "hole": 0.5}


def cost_at(cost, width):
    model = cost.get("model", "power")
    if model == "power":
        return cost.get("a", 0) + cost.get("b", 0) / width ** cost.get("k", 1)
    if model == "exponential":
        return cost["a"] + cost["b"] * np.exp(-cost["m"] * width)
    if model == "linear":
        return cost["a"] - cost["b"] * width
    return np.interp(width, *zip(*cost["points"], strict=True))


def stack(data, chain, middles, widths):
    """The chain's centre and spread, from each link's middle and width."""
    centre = linear = variance = 0.0
    for name, xi in chain["terms"].items():
        link = data["links"][name]
        law = link.get("distribution", "normal")
        centre = centre + xi * middles[name]
        if chain.get("method") == "statistical" and not link.get("worst_case"):
            centre = centre + xi * (-0.28 if law == "rayleigh" else 0) * widths[name] / 2
            variance = variance + VARIANCE[law] * (xi * widths[name]) ** 2
        else:
            linear = linear + abs(xi) * widths[name]
    return centre, linear + chain.get("t", 3) * np.sqrt(variance)


def bounded_chains(data):
    """The statistical chains whose laws all end at their fields. Their worst case will do too."""
    links = data["links"]
    return [
        name
        for name, chain in data["chains"].items()
        if chain.get("method") == "statistical"
        and all(
            links[link].get("worst_case")
            or links[link].get("distribution") in ("uniform", "triangular")
            for link in chain["terms"]
        )
    ]


def slacks_and_prices(data, middles, widths, in_worst_case=None):
    """`in_worst_case` names the bounded chains that are held so. Else the narrower counts."""
    slacks, priced = [], 0.0
    for name, chain in data["chains"].items():
        centre, spread = stack(data, chain, middles, widths)
        priced = priced + chain.get("cost_per_unit", 0) * (centre + spread / 2)
        worst = stack(data, chain | {"method": "worst-case"}, middles, widths)[1]
        if in_worst_case is None and name in bounded_chains(data):
            spread = np.minimum(spread, worst)
        elif name in (in_worst_case or ()):
            spread = worst
        slacks += [centre - spread / 2 - chain["min"]] if "min" in chain else []
        slacks += [chain["max"] - centre - spread / 2] if "max" in chain else []
        slacks += [chain["tolerance"] - spread] if "tolerance" in chain else []
    return slacks, priced


def assert_valid(data, result):
    """The printed numbers meet every limit."""
    links = result.links
    widths = {name: link.upper - link.lower for name, link in links.items()}
    middles = {
        name: (link.nominal or 0) + (link.upper + link.lower) / 2 for name, link in links.items()
    }
    size = max(abs(middle) for middle in middles.values())
    slacks, _ = slacks_and_prices(data, middles, widths)
    assert min(slacks) >= -1e-9 * max(widths.values()) - 1e-13 * size


def _options(link):
    process = link.get("process", [])
    return process if isinstance(process, list) else [process]


def _middles(data, widths, solved):
    return {
        name: link.get("nominal", solved)
        + MIDDLE[link.get("placement", "symmetric")] * widths[name]
        for name, link in data["links"].items()
    }


def _combinations(data):
    """Each way to pick one process for every link, with its one-off costs."""
    made = [name for name, link in data["links"].items() if "process" in link]
    for picks in itertools.product(*(_options(data["links"][name]) for name in made)):
        named = {pick for pick in picks if isinstance(pick, str)}
        setups = sum(data["processes"][name].get("setup_cost", 0) for name in named)
        processes = [data["processes"][pick] if isinstance(pick, str) else pick for pick in picks]
        yield dict(zip(made, processes, strict=True)), setups


def _fixed_widths(data):
    return {
        name: link["tolerance"] for name, link in data["links"].items() if "process" not in link
    }


def by_slsqp(data, guess=0.0):
    """The unrounded optimum over every choice of processes, or None. One nominal may be open."""
    bounded = bounded_chains(data)
    costs = [
        _slsqp(data, processes, guess, in_worst_case) + setups
        for processes, setups in _combinations(data)
        for count in range(len(bounded) + 1)
        for in_worst_case in itertools.combinations(bounded, count)
    ]
    return min(costs) if math.isfinite(min(costs)) else None


def _slsqp(data, processes, guess, in_worst_case):
    scale = np.array([process["loosest"] for process in processes.values()])

    def judge(x):
        widths = _fixed_widths(data) | dict(zip(processes, x[:-1] * scale, strict=True))
        middles = _middles(data, widths, guess + x[-1] / 10)
        slacks, priced = slacks_and_prices(data, middles, widths, in_worst_case)
        making = sum(cost_at(process["cost"], widths[name]) for name, process in processes.items())
        return making + priced, np.array(slacks) * 10

    bounds = [(process["tightest"] / process["loosest"], 1) for process in processes.values()]
    best = math.inf
    for share in (0.1, 0.6):
        start = [*(low + share * (1 - low) for low, _ in bounds), 0]
        found = minimize(
            lambda x: judge(x)[0] / 10,
            start,
            method="SLSQP",
            bounds=[*bounds, (None, None)],
            constraints={"type": "ineq", "fun": lambda x: judge(x)[1]},
            options={"ftol": 1e-13, "maxiter": 300},
        )
        if judge(found.x)[1].min() > -1e-8:
            best = min(best, judge(found.x)[0])
    return best


def by_brute_force(data, guess=0.0, reach=40):
    """The optimum over every process and every width on the grid, or None."""
    resolution, best = data["resolution"], math.inf
    is_open = any("nominal" not in link for link in data["links"].values())
    nominals = guess + resolution * np.arange(-reach, reach + 1) if is_open else np.zeros(1)
    for processes, setups in _combinations(data):
        grids = [
            _widths(process, data["links"][name], resolution) for name, process in processes.items()
        ]
        *mesh, solved = np.meshgrid(*grids, nominals, indexing="ij", sparse=True)
        widths = _fixed_widths(data) | dict(zip(processes, mesh, strict=True))
        slacks, cost = slacks_and_prices(data, _middles(data, widths, solved), widths)
        for name, process in processes.items():
            cost = cost + cost_at(process["cost"], widths[name])
        for slack in slacks:
            cost = np.where(slack >= -1e-12, cost, math.inf)
        best = min(best, np.min(cost, initial=math.inf) + setups)
    return best if math.isfinite(best) else None


def _widths(process, link, resolution):
    if process["cost"].get("model") == "steps":
        return np.array([width for width, _ in process["cost"]["points"]])
    step = resolution * (2 if link.get("placement", "symmetric") == "symmetric" else 1)
    grid = step * np.arange(1, round(process["loosest"] / step) + 2)
    return grid[(grid >= process["tightest"] - 1e-12) & (grid <= process["loosest"] + 1e-12)]


def random_process(rng, models):
    tightest = round(float(rng.uniform(0.005, 0.05)), 3)
    loosest = round(tightest + float(rng.uniform(0.02, 0.12)), 3)
    a, b = rng.uniform(0.5, 4, 2).round(2).tolist()
    model = str(rng.choice(models))
    if model in ("table", "steps"):
        widths = np.linspace(tightest, loosest, 4).round(3).tolist()
        cost = {
            "points": list(
                zip(widths, sorted(rng.uniform(1, 9, 4).round(2).tolist())[::-1], strict=True)
            )
        }
    elif model == "power":
        k = round(float(rng.uniform(0.4, 2)), 1)
        cost = {"a": a, "b": b * 0.05**k, "k": k}
    else:
        cost = {"a": a + 5, "b": 10 * b} | ({"m": 40} if model == "exponential" else {})
    return {"cost": {"model": model, **cost}, "tightest": tightest, "loosest": loosest}


def random_problem(
    seed, links=4, options=1, resolution=0, models=("power", "power", "exponential", "linear")
):
    """A small problem mixing every feature, and a guess at its open nominal. Some fail."""
    rng = np.random.default_rng(seed)
    shared = random_process(rng, models) | {"setup_cost": round(float(rng.uniform(0, 2)), 2)}
    entries = {}
    for index in range(links):
        choice = [random_process(rng, models) for _ in range(rng.integers(1, options + 1))]
        choice[0] = "shared" if options > 1 and rng.random() < 0.5 else choice[0]
        entries[f"L{index}"] = {"process": choice}
    entries["bought"] = {"tolerance": 0.02}
    for link in entries.values():
        link["nominal"] = int(rng.integers(-20, 200))
        link["placement"] = str(rng.choice(list(MIDDLE)))
        link["distribution"] = str(rng.choice(list(VARIANCE)))
        link["worst_case"] = bool(rng.random() < 0.15)
    data = {
        "resolution": resolution,
        "processes": {"shared": shared},
        "links": entries,
        "chains": {},
    }
    typical = dict.fromkeys(entries, 0.05)
    for index in range(rng.integers(1, 4)):
        members = rng.choice(
            list(entries), rng.integers(2, len(entries) + 1), replace=False
        ).tolist()
        terms = {name: float(rng.choice([1, -1, 1, -1, 0.5, -2])) for name in members}
        chain = {"terms": terms, "method": str(rng.choice(["worst-case", "statistical"]))}
        centre, spread = stack(data, chain, _middles(data, typical, 0), typical)
        spread *= rng.uniform(0.6, 1.5)
        limits = {"min": centre - spread / 2, "max": centre + spread / 2, "tolerance": spread}
        sides = [("min", "max"), ("min", "max"), ("tolerance",), ("min",), ("max",)][
            rng.integers(5)
        ]
        chain |= {side: round(float(limits[side]), 3) for side in sides}
        if "min" in sides and rng.random() < 0.3:
            chain["cost_per_unit"] = 5.0
            chain["max"] = chain.get("max", chain["min"] + 1)
        data["chains"][f"C{index}"] = chain
    first, guess = data["chains"]["C0"], 0.0
    priced = any("cost_per_unit" in chain for chain in data["chains"].values())
    if (
        "tolerance" not in first
        and rng.random() < 0.5
        and (not priced or {"min", "max"} <= first.keys())
    ):
        guess = entries[next(iter(first["terms"]))].pop("nominal")
    return data, guess
