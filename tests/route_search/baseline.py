"""The textbook's route for a drawing of steps, written without the planner.

Face and centre; rough turn everything; finish turn the faces and what is finer than IT12; grind
IT8 and finer; grind IT6 twice. A part with a bore is held in a chuck instead, from either end.
The blank and the assumptions about heat treatment are given, so that only the routes differ.
"""

import re

ROUGH = {"outer": "rough-turning", "bore": "rough-boring"}
FINISH = {
    "outer": ["semi-finish-turning", "finish-turning", "fine-turning"],
    "bore": ["semi-finish-boring", "finish-boring", "fine-boring"],
}
FACING = ["semi-finish-turning", "finish-turning", "fine-turning"]
GRINDING = ["rough-grinding", "finish-grinding"]
_RAW = {"setup_error": 0.25}
_ERRORS = {"centres": (0.03, 0.02, 0.005), "chuck": (0.08, 0.03, 0.015)}


def baseline(drawing, planned):
    """`planned` lends its spelled-out drawing, its blank and its treatments."""
    steps = {step["name"]: step for step in drawing["steps"]}
    grade = {name: int(re.search(r"\d+$", step["diameter"])[0]) for name, step in steps.items()}
    side = {name: step.get("side", "outer") for name, step in steps.items()}
    outside = [name for name in steps if side[name] == "outer"]
    bore = [name for name in steps if side[name] == "bore"]
    faces = [face["name"] for face in planned["faces"]]
    lengths = [entry["between"] for entry in planned["drawing"].values() if "between" in entry]
    operations = []

    def faced(stage, process, names, datums):
        return {f"{stage}{f}": {"face": f, "from": datums[f], "process": process} for f in names}

    def turned(stage, processes, names):
        return {f"{stage}{n}": {"diameter": n, "process": processes[side[n]]} for n in names}

    def add(stage, cuts, holding):
        """Between centres the part is turned round once. In a chuck it is gripped twice."""
        if not (cuts := dict(cuts)):
            return
        keys = {"setup_error": _ERRORS["chuck" if bore else "centres"][stage]}
        if not bore:
            last = [name for name, cut in cuts.items() if cut.get("diameter") == outside[-1]]
            if last and len(cuts) > 1:
                cuts[last[0]] = cuts.pop(last[0]) | {"regrip": True}
        operations.append({"name": f"op{len(operations)}", "axis": holding, "cuts": cuts} | keys)

    def by_grip(stage, make, names, more):
        if not bore:
            return add(stage, make(names) | more, "centres")
        if inside := make([name for name in names if name in bore]) | more:
            add(stage, inside, outside[0])
        return add(stage, make([name for name in names if name in outside]), bore[-1])

    ends = {faces[0]: faces[-1], faces[-1]: faces[0]}
    shoulders = faced("r", "rough-turning", faces[1:-1], dict.fromkeys(faces, faces[0]))
    if bore:
        drill = {"diameter": bore[-1], "process": "drilling"}
        drill |= (
            {"nominal": 32} if int(re.match(r"\d+", steps[bore[-1]]["diameter"])[0]) > 36 else {}
        )
        cuts = faced("r", "rough-turning", ends, ends) | {"drill": drill} | turned("r", ROUGH, bore)
        operations.append({"name": "first", **_RAW, "cuts": cuts})
        add(0, turned("r", ROUGH, outside) | shoulders, bore[-1])
    else:
        cuts = faced("r", "rough-milling", ends, ends) | {"c": {"centres": "centres"}}
        operations.append({"name": "first", **_RAW, "cuts": cuts})
        add(0, turned("r", ROUGH, outside) | shoulders, "centres")

    datums = {faces[0]: faces[-1]}
    for _ in faces:  # along the drawing's own tree of sizes
        for one, other in (*lengths, *(pair[::-1] for pair in lengths)):
            if one in datums:
                datums.setdefault(other, one)
    finer = [name for name in steps if grade[name] < 12]
    by_grip(1, lambda names: turned("f", FINISH, names), finer, faced("f", FACING, datums, datums))

    def lent(has):
        operations.extend(own for own in planned["operations"] if has(own))

    def freed(operation):
        cuts = operation["cuts"].items()
        free = {name: {"keyway": cut["keyway"], "process": cut["process"]} for name, cut in cuts}
        return operation | {"cuts": free}

    keyed = (own for own in planned["operations"] if "keyway" in own["name"])
    operations.extend(map(freed, keyed))
    lent(lambda own: "layers" in own)
    for stage, finest in (("g", 8), ("h", 6)):
        wheels = dict.fromkeys(ROUGH, GRINDING)
        ground = [name for name in steps if grade[name] <= finest]
        by_grip(2, lambda names, s=stage, w=wheels: turned(s, w, names), ground, {})
    lent(lambda own: "plating" in own)

    diameters = [own for own in planned["diameters"] if own.get("side") != "centres"]
    diameters += [] if bore else [{"name": "centres", "side": "centres"}]
    blank = {
        name: {key: own for key, own in entry.items() if key != "tolerance"}
        for name, entry in planned["blank"].items()
    }
    return planned | {"diameters": diameters, "blank": blank, "operations": operations}
