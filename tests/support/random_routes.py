"""Seeded routes and coatings that mix every way of holding, cutting and treating a part."""

from random import Random

ROUNDS = {"J1": 40, "J2": 80, "J3": 50, "H": 20}
PLACES = {"A": 0, "B": 40, "P": 55, "Q": 75, "C": 90, "D": 140}
PROCESSES = {
    "rough": {"rz": 80, "defect_layer": 60, "copying": 0.06},
    "finish": {"rz": 20, "defect_layer": 20, "copying": 0.04},
    "grind": {"rz": 5, "defect_layer": 10, "copying": 0.02},
    "hone": {"rz": 1, "defect_layer": 2, "self_guided": True},
}
SKIN = {"rz": 150, "defect_layer": 150}


def random_route(seed, method="worst-case", copying=True):
    """A sleeve with three journals, a bore and two holes across. `method` goes on the file too."""
    random = Random(seed)
    stacking = {"method": method} if method else {}

    def some(most):
        return round(random.uniform(0.2, 1) * most, 4)

    def maybe(chance, **keys):
        return keys if random.random() < chance else {}

    def machining(process, scale, width, datums):
        def cut(tolerance, **keys):
            return keys | {"process": process, "tolerance": tolerance, "fixed": True}

        cuts = {
            name: cut(width, diameter=name, **stacking, **maybe(0.1, spatial_error=some(scale / 4)))
            for name in ROUNDS
        }
        cuts["A"] = cut(0.5, face="A", **{"from": "D"})
        for face in "DBC":
            datum = {"from": "A" if face == "D" else random.choice("AD")}
            cuts[face] = cut(0.5, face=face, **datum, **maybe(0.1, spatial_error=some(0.02)))
        order = list(cuts)
        random.shuffle(order)
        cuts = {name: cuts[name] | maybe(0.15, regrip=True) for name in order}
        cuts[order[0]].pop("regrip", None)
        for face, datum in (("P", "A"), ("Q", random.choice("AP"))):
            cuts[face] = cut(width, face=face, **{"from": datum})
            cuts[f"X{face}"] = cut(width, diameter=f"X{face}", **(stacking if datums else {}))
        return {
            "name": process,
            "setup_error": some(scale),
            "face_runout": some(0.04),
            "cuts": {f"{process}_{name}": entry for name, entry in cuts.items()},
            **maybe(0.4, spindle_error=some(scale / 3)),
            **maybe(0.3, seat=random.choice("AD")),
            **({"axis": random.choice(datums)} if datums else {}),
        }

    heat = {
        "name": "harden",
        "layers": {"CD": {"diameter": ["J1", "H"], "tolerance": 0.2}},
        "growth": {
            **maybe(0.6, GD={"diameter": ["J1", "H"], "dim": "-0.02..0.05"}),
            **maybe(0.6, GL={"between": ["A", "D"], "dim": "0.05..0.2"}),
        },
        "runouts": {
            **maybe(0.6, RD={"diameter": random.sample(list(ROUNDS), 2), "tolerance": some(0.1)}),
            **maybe(0.6, RF={"face": "B", "tolerance": some(0.06)}),
        },
    }
    heat["layers"]["CF"] = {"face": "B", "tolerance": 0.2}
    operations = [
        machining("rough", 0.2, 0.2, ()),
        machining("finish", 0.08, 0.06, list(ROUNDS)),
        heat,
        machining("grind", 0.03, 0.02, list(ROUNDS)),
    ]
    if random.random() < 0.5:
        hone = {"diameter": "H", "process": "hone", "tolerance": 0.01, "fixed": True}
        operations.append({"name": "hone", "cuts": {"hone_H": hone}})
    drawing = {
        f"d_{name}": {"diameter": name, "min": size, "max": size + 0.2}
        for name, size in (ROUNDS | {"XP": 8, "XQ": 10}).items()
    }
    for left, right in ("AB", "AP", "PQ", "BC", "AD"):
        size = PLACES[right] - PLACES[left]
        drawing[left + right] = {"between": [left, right], "min": size - 3, "max": size + 3}
    for surface, name in (("J1", "CD"), ("H", "CD"), ("B", "CF")):
        drawing[f"case_{surface}"] = {"layer": surface, "of": name, "min": 0.5, **stacking}
    if random.random() < 0.6:
        plating = {"diameter": ["J1", "H"], "face": "B", "dim": "0.02..0.04"}
        operations.append(
            {"name": "plate", "plating": {"PL": plating | maybe(0.5, build_up="50%")}}
        )
        drawing["plate"] = {"layer": "H", "min": 0.02, "max": 0.04}
    runouts = {
        "radial": random.sample(list(ROUNDS), 2),
        "face": [random.choice("ABCD"), random.choice(list(ROUNDS))],
        "common": random.choice([["J2", ["J1", "J3"]], ["J3", ["J1", "J2"]]]),
        "face_common": [random.choice("BC"), ["J1", "J3"]],
    }
    drawing |= {name: {"runout": pair, "max": 5, **stacking} for name, pair in runouts.items()}
    facings = ("left", "left", "none", "none", "right", "right")
    return stacking | {
        "kind": "route",
        "processes": {n: p if copying else p | {"copying": 0} for n, p in PROCESSES.items()},
        "faces": [{"name": n, "facing": facing} for n, facing in zip(PLACES, facings, strict=True)],
        "diameters": [
            {"name": "J1", "between": ["A", "B"]},
            {"name": "J2", "between": ["B", "C"], **maybe(0.5, eccentricity=some(0.3))},
            {"name": "J3", "between": ["C", "D"]},
            {"name": "H", "side": "bore", "between": ["A", "D"], "eccentricity": some(0.5)},
            {"name": "XP", "side": "bore", "at": "P"},
            {"name": "XQ", "side": "bore", "at": "Q"},
        ],
        "drawing": drawing,
        "blank": {
            **{
                f"L{face}": {"between": ["A", face], "tolerance": 1, "spatial_error": 0.1, **SKIN}
                for face in "BCD"
            },
            **{
                f"{name}_0": {"diameter": name, "tolerance": 1, "spatial_error": some(0.3), **SKIN}
                for name in ROUNDS
            },
        },
        "operations": operations,
    }


def random_coating(seed):
    random = Random(seed)

    def stage(tolerance, runout):
        return {"tolerance": tolerance, "runout": round(random.uniform(0.1, 1) * runout, 3)}

    file = {
        "kind": "coating",
        "side": random.choice(["shaft", "bore"]),
        "part": {"dim": "60 +0.1/-0.1", "runout": 0.05},
        "coating": {"build_up": random.choice(["100%", "100%", "50%"])},
        "swelling": {"min": 0.01, "max": random.choice([0.01, 0.03])},
        "blank": stage(1, 1.5),
        "base": stage(0.05, 0.05) | {"min_stock": 0.3},
        "layer": {"min": 0.02, "max": 0.05},
    }
    if random.random() < 0.25:
        return file
    cuts = {"turn": stage(0.1, 0.1) | {"min_stock": 0.2}} if random.random() < 0.5 else {}
    cuts["grind"] = {"tolerance": 0.03, "min_stock": 0.1}
    return file | {"layer": {"min": 1.5, "max": 2.5}, "coated": stage(0.3, 0.3), "cuts": cuts}
