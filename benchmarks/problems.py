"""Seeded problems for the benchmarks, as the dicts that `tolopt.load` takes."""

from typing import Any

import numpy as np

Data = dict[str, Any]
NEIGHBOURS = 40


def _power(rng: np.random.Generator, typical: float, dearness: float = 1.0) -> Data:
    k = round(rng.uniform(0.4, 2.0), 2)
    b = dearness * rng.uniform(0.5, 3.0) * typical**k
    return {"a": round(dearness * rng.uniform(0.5, 3.0), 3), "b": float(f"{b:.4g}"), "k": k}


def _options(rng: np.random.Generator, typical: float, count: int) -> Any:
    if count == 1:
        ends = {"tightest": round(typical / 5, 3), "loosest": round(typical * 5, 3)}
        return {"cost": _power(rng, typical), **ends}
    # From a fine, dear process to a coarse, cheap one, with overlapping ranges.
    return [
        {
            "cost": _power(rng, typical * width, dearness=1 / np.sqrt(width)),
            "tightest": round(typical * width / 2, 3),
            "loosest": round(typical * width * 2, 3),
        }
        for width in np.geomspace(0.5, 2.0, count).tolist()
    ]


def network(
    links: int, seed: int = 0, *, limits: bool = False, options: int = 1, resolution: float = 0
) -> Data:
    """One chain for every 3 links, each over 4 to 9 neighbours, and half of them statistical.

    With `limits`, chains have a `min` and a `max`, fields are one-sided or symmetric at random,
    and every other chain has a link of its own whose nominal is solved for.
    """
    rng = np.random.default_rng(seed)
    typical = rng.uniform(0.02, 0.1, links).tolist()
    nominals = np.round(rng.uniform(5, 200, links), 1).tolist()
    entries: list[Data] = [
        {"nominal": nominals[index], "process": _options(rng, typical[index], options)}
        for index in range(links)
    ]
    above = [0.5] * links
    if limits:
        above = rng.choice([0.0, 0.5, 1.0], links).tolist()
        for entry, share in zip(entries, above, strict=True):
            entry["placement"] = {0.0: "shaft", 0.5: "symmetric", 1.0: "hole"}[share]
    chains = {}
    for index in range(max(links // 3, 1)):
        own = 3 * index
        start = max(0, min(own - NEIGHBOURS // 2, links - NEIGHBOURS))
        # Solved nominals depend only on earlier ones, as along a route.
        near = [i for i in range(start, min(start + NEIGHBOURS, links)) if i < own or i % 6]
        others = rng.permutation([i for i in near if i != own])[: rng.integers(3, 9)].tolist()
        terms = {member: float(rng.choice([-1, 1])) for member in [own, *others]}
        statistical = bool(rng.integers(2))
        widths = [typical[member] for member in terms]
        spread = float(np.hypot.reduce(widths) if statistical else sum(widths))
        spread = round(spread * rng.uniform(0.8, 1.2), 3)
        chain: Data = {"tolerance": spread}
        if limits:
            middles = (
                xi * (nominals[i] + (above[i] - 0.5) * typical[i] / 2) for i, xi in terms.items()
            )
            least = round(sum(middles) - spread / 2, 3)
            chain = {"min": least, "max": round(least + spread, 3)}
            if own % 6 == 0:
                del entries[own]["nominal"]
        chain["terms"] = {f"L{member}": xi for member, xi in terms.items()}
        chains[f"C{index}"] = chain | {"method": "statistical" if statistical else "worst-case"}
    named = {f"L{index}": entry for index, entry in enumerate(entries)}
    return {"tolopt": 1, "resolution": resolution, "links": named, "chains": chains}


def long_route(faces: int, seed: int = 0) -> Data:
    """A shaft whose faces are roughed, finished and ground, each from a datum nearby."""
    rng = np.random.default_rng(seed)
    names = [f"F{index}" for index in range(faces)]
    at = np.cumsum(rng.integers(20, 60, faces)).tolist()
    drawing = {}
    for index in range(1, faces):
        other = max(index - int(rng.integers(1, 3)), 0)
        size = at[index] - at[other]
        drawing[f"D{index}"] = {
            "between": [names[other], names[index]],
            "min": size - 0.05,
            "max": size + 0.05,
        }
    operations = []
    for step, typical in (("rough", 0.3), ("finish", 0.1), ("grind", 0.03)):
        cuts = {}
        for index, face in enumerate(names):
            datum = names[max(index - int(rng.integers(1, 4)), 0) if index else -1]
            cuts[f"{step}{index}"] = {
                "face": face,
                "from": datum,
                "process": _options(rng, typical, 1),
            }
            if step != "rough" or index in (0, faces - 1):
                cuts[f"{step}{index}"] |= {"min_stock": typical * 3, "cost_per_unit": 0.2}
        operations.append({"name": step, "cuts": cuts})
    return {
        "kind": "route",
        "resolution": 0,
        "faces": [
            {"name": name, "facing": "left" if 2 * i < faces else "right"}
            for i, name in enumerate(names)
        ],
        "drawing": drawing,
        "blank": {
            "B": {"between": [names[0], names[-1]], "tolerance": 2, "placement": "symmetric"}
        },
        "operations": operations,
    }
