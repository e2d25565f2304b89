"""Machines a route cut by cut, moving plain coordinates. It knows nothing of chains."""

import numpy as np


def replay(route, sizes):
    """Every drawing size, layer depth and stock that these operation sizes leave."""
    order = [face["name"] for face in route["faces"]]
    out = {face["name"]: 1 if face["facing"] == "right" else -1 for face in route["faces"]}

    def way(start, end):
        return 1 if order.index(end) > order.index(start) else -1

    at, bottom, found = {next(iter(route["blank"].values()))["between"][0]: 0.0}, {}, {}
    for _ in route["blank"]:
        for name, entry in route["blank"].items():
            for start, end in (entry["between"], entry["between"][::-1]):
                if start in at and end not in at:
                    at[end] = at[start] + way(start, end) * sizes[name]
    for operation in route["operations"]:
        for name, cut in operation.get("cuts", {}).items():
            face, new = cut["face"], at[cut["from"]] + way(cut["from"], cut["face"]) * sizes[name]
            if face in at:
                found[f"{name}.stock"] = out[face] * (at[face] - new)
            at[face] = new
        for name, layer in operation.get("layers", {}).items():
            bottom[layer["face"]] = at[layer["face"]] - out[layer["face"]] * sizes[name]
        for name, runout in operation.get("runouts", {}).items():
            for points in (at, bottom):
                points[runout["face"]] = points[runout["face"]] + out[runout["face"]] * sizes[name]
    for name, entry in route["drawing"].items():
        if face := entry.get("layer"):
            found[name] = out[face] * (at[face] - bottom[face])
        else:
            found[name] = abs(at[entry["between"][1]] - at[entry["between"][0]])
    return found


def random_route(seed):
    rng = np.random.default_rng(seed)
    names = list("ABCDEF"[: rng.integers(3, 7)])
    at = dict(zip(names, np.cumsum(rng.integers(25, 60, len(names))).tolist(), strict=True))
    facing = ["left", *rng.choice(["left", "right"], len(names) - 2).tolist(), "right"]
    drawing = {}
    for index, face in enumerate(names[1:], 1):
        other = names[rng.integers(index)]
        field = rng.choice(["±0.2", "0/-0.4", "+0.5/0", "+0.5/+0.1"])
        drawing[f"{other}{face}"] = {
            "between": [other, face],
            "dim": f"{at[face] - at[other]} {field}",
        }
    made, machined = [names[0], names[-1]], []
    blank = {"B0": {"between": made[:], "upper": 0.6, "lower": -1.0}}

    def cuts(prefix, faces, tightest, loosest):
        entries = {}
        for face in faces:
            datum = str(rng.choice([name for name in machined if name != face] or [names[-1]]))
            process = {
                "cost": {"b": round(rng.uniform(0.1, 1), 2)},
                "tightest": tightest,
                "loosest": loosest,
            }
            entries[prefix + face] = {"face": face, "from": datum, "process": process}
            machined.append(face)
            if face in made:
                entries[prefix + face]["min_stock"] = round(rng.uniform(0.1, 0.6), 2)
            else:
                made.append(face)
        return {"name": prefix, "cuts": entries}

    hard = str(rng.choice(names))
    drawing["case"] = {"layer": hard, "min": 0.6, "max": 1.1}
    operations = [cuts("rough", [names[0], *rng.permutation(names[1:]).tolist()], 0.02, 0.5)]
    operations.append(cuts("fine", rng.permutation(names).tolist()[1:], 0.01, 0.2))
    operations.append({"name": "harden", "layers": {"CT": {"face": hard, "tolerance": 0.2}}})
    operations.append({"name": "dress", "runouts": {"R": {"face": hard, "tolerance": 0.03}}})
    operations.append(cuts("grind", [hard], 0.006, 0.1))
    faces = [{"name": name, "facing": side} for name, side in zip(names, facing, strict=True)]
    keys = {"faces": faces, "drawing": drawing, "blank": blank, "operations": operations}
    return {"kind": "route", "resolution": 0.002, **keys}
