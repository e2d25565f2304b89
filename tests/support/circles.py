"""Extreme parts for the product's route simulator, and a simulator of coatings as true circles."""

from dataclasses import replace

import numpy as np

from tolopt.kinds.result import get_workings
from tolopt.kinds.route.simulation.shapes import Circle
from tolopt.kinds.route.simulation.workpieces import Workpieces


def printed(result):
    """Each link's limits on the axis: those on the sheet, less the runout that they include."""
    rows = result.sheets["operations"].rows
    runouts = {row.get("name"): row.get("face_runout", 0) / 2 for row in rows}
    return {
        name: tuple(
            (link.nominal or 0) + end
            for end in (link.lower + runouts.get(name, 0), link.upper - runouts.get(name, 0))
        )
        for name, link in result.links.items()
    }


class Dice:
    """Sizes within their printed limits, and errors in random directions.

    By `law`, an error's length is its stated value (`full`), is `uniform` up to it, or comes from a
    circular `normal` law with the stated value at 3σ. `lined up` is `full` along one line, either
    way, which finds the extremes that random directions only approach.
    """

    def __init__(self, limits, law, count, seed):
        self.limits, self.law, self.count = limits, law, count
        self.random = np.random.default_rng(seed)

    def within(self, least, most):
        """A third of the parts lie on each limit."""
        return least + (most - least) * self.random.uniform(-1, 2, self.count).clip(0, 1)

    def size(self, name):
        return self.within(*self.limits[name])

    def offset(self, name):
        return self.error((self.limits[name][1] - self.limits[name][0]) / 2)

    def error(self, stated, law=None):
        random, count = self.random, self.count
        if self.law == "lined up":
            return stated * random.choice([-1 + 0j, 1], count)
        if self.law == "normal":
            return stated / 3 * (random.normal(size=count) + 1j * random.normal(size=count))
        length = stated * (random.random(count) if self.law == "uniform" else 1)
        return length * np.exp(2j * np.pi * random.random(count))


def share(text):
    return float(text.rstrip("%")) / 100


class Batch:
    """Parts made to a route's result, with sizes and errors more extreme than a simulation's."""

    def __init__(self, result, law="full", count=4000, seed=0, limits=None):
        (self.inspector,) = get_workings(result).inspectors
        self.route, self.limits = self.inspector.shop.route, printed(result)
        self.parts = Workpieces(self.inspector.shop, Dice(limits or self.limits, law, count, seed))
        self.stocks = self.parts.stocks

    def measure(self, name):
        """What an inspector reads for an entry of the drawing."""
        if name in self.inspector.runouts:
            return 2 * np.abs(self.inspector.throw(self.parts, self.inspector.runouts[name]))
        return np.array(self.inspector.measure(self.parts, self.route.drawing[name]))


def coat(file, limits, law="full", count=4000, seed=0):
    """Each stock on the diameter, the layers and the part's size, by the names of their chains."""
    dice, out = Dice(limits, law, count, seed), -1 if file.get("side") == "bore" else 1
    above, cuts = share(file["coating"].get("build_up", "100%")), file.get("cuts", {})

    def made(name, runout):
        return Circle(dice.size(name) / 2, dice.error(runout / 2))

    def beyond(circle, other):
        return np.array(circle.beyond(other, out))

    base = made("base", file["base"]["runout"])
    found = {"base.stock": 2 * beyond(made("blank", file["blank"]["runout"]), base)}
    swelling = dice.within(file["swelling"]["min"], file["swelling"]["max"])
    base = replace(base, radius=base.radius + out * swelling / 2)
    if cuts:
        surface = made("coated", file["coated"]["runout"])
    else:
        surface = replace(base, radius=base.radius + out * above * dice.size("coated"))
    # At every point, the layer has sunk into the base in proportion to what stands above it.
    sunk = 1 / above - 1
    bottom = Circle(
        base.radius - sunk * (surface.radius - base.radius),
        base.axis - sunk * (surface.axis - base.axis),
    )
    found["applied"] = beyond(surface, bottom)
    for name, cut in cuts.items():
        old, surface = surface, made(name, cut.get("runout", file["part"]["runout"]))
        found[f"{name}.stock"] = 2 * beyond(old, surface)
    return found | {"layer": beyond(surface, bottom), "part": 2 * surface.radius}
