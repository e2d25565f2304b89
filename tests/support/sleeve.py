"""A sleeve with round figures, for tests whose answers are worked out by hand."""

import tolopt


def cut(**keys):
    return {"process": "cut", "tolerance": 0.1, "fixed": True} | keys


def face(name, datum, **keys):
    return cut(face=name, **{"from": datum}, **keys)


def op(name, cuts=None, **keys):
    return {"name": name, "cuts": cuts or {}} | keys


def sleeve(*operations, bow=0, **drawing):
    """Ø50 outside, Ø20 inside and 100 long. Every skin is 0.1 deep, and cuts copy a tenth."""
    skin = {"rz": 50, "defect_layer": 50}
    return {
        "kind": "route",
        "processes": {"cut": skin | {"copying": 0.1}, "ream": skin | {"self_guided": True}},
        "faces": [{"name": "A", "facing": "left"}, {"name": "B", "facing": "right"}],
        "diameters": [{"name": "J"}, {"name": "H", "side": "bore"}],
        "drawing": {
            "length": {"between": ["A", "B"], "dim": "100 0/-0.5"},
            "outside": {"diameter": "J", "dim": "50 0/-0.5"},
            "inside": {"diameter": "H", "dim": "20 +0.5/0"},
        }
        | drawing,
        "blank": {
            "L0": {"between": ["A", "B"], "tolerance": 0.4, **skin},
            "J0": {"diameter": "J", "tolerance": 0.4, "spatial_error": bow, **skin},
            "H0": {"diameter": "H", "tolerance": 0.4, **skin},
        },
        "operations": list(operations),
    }


def with_cross_hole(route):
    """Adds a Ø10 hole X, whose axis P lies 50 from A."""
    route["faces"].insert(1, {"name": "P", "facing": "none"})
    route["diameters"].append({"name": "X", "side": "bore", "at": "P"})
    route["drawing"]["place"] = {"between": ["A", "P"], "dim": "50 ±0.5"}
    route["drawing"]["hole"] = {"diameter": "X", "dim": "10 +0.5/0"}
    return route


def worst(*pair):
    return {"runout": list(pair), "max": 5, "method": "worst-case"}


def solved(route, **changes):
    return tolopt.solve(tolopt.load(route, changes=changes))


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)
