"""A chain's limits by docs/mathematics.md, with none of tolopt's code.

An equation is a linear part and at most one curved part. Nothing is sampled: each kind of curve has
a method that ends at its extreme. Fields may be arrays, to judge many allocations at once.
"""

import ast
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

_SMOOTH = {
    "product": lambda x, y: (x * y, (y, x)),
    "quotient": lambda x, y: (x / y, (1 / y, -x / y**2)),
    "sqrt": lambda x: (np.sqrt(x), (0.5 / np.sqrt(x),)),
    "hypot": lambda x, y: (np.hypot(x, y), (x / np.hypot(x, y), y / np.hypot(x, y))),
    "acos of quotient": lambda x, y: (
        np.arccos(x / y),
        (-1 / np.sqrt(y * y - x * x), x / y / np.sqrt(y * y - x * x)),
    ),
    "times cosd": lambda x, y: (
        x * np.cos(np.radians(y)),
        (np.cos(np.radians(y)), -np.radians(x) * np.sin(np.radians(y))),
    ),
}
"""Each curve's value, and its slope in each argument."""


class Form(NamedTuple):
    """constant + Σ terms + weight·curve(arguments), where the arguments are linear forms."""

    constant: Any
    terms: dict
    weight: float = 0.0
    curve: str | None = None
    arguments: tuple = ()

    def times(self, factor):
        terms = {name: factor * xi for name, xi in self.terms.items()}
        weight = factor * self.weight if self.curve else 0.0
        return Form(factor * self.constant, terms, weight, self.curve, self.arguments)

    def plus(self, other):
        assert not (self.curve and other.curve), "one curved part to a chain"
        terms = self.terms | {name: self.terms.get(name, 0) + x for name, x in other.terms.items()}
        return Form(self.constant + other.constant, terms, *(self if self.curve else other)[2:])

    def at(self, point):
        """The value of the linear part."""
        return self.constant + sum(xi * point[name] for name, xi in self.terms.items())

    @property
    def linear(self):
        return Form(self.constant, self.terms)

    @property
    def names(self):
        return [*self.terms, *(name for argument in self.arguments for name in argument.terms)]


def _form_of(name, data):
    if name in data["links"]:
        return Form(0.0, {name: 1.0})
    chain = data["chains"][name]
    if "equation" in chain:
        return _parsed(ast.parse(chain["equation"], mode="eval").body, data)
    form = Form(0.0, {})
    for term, xi in chain["terms"].items():
        form = form.plus(_form_of(term, data).times(xi))
    return form


def _parsed(node, data):
    def curved(curve, *arguments):
        return Form(0.0, {}, 1.0, curve, tuple(_parsed(one, data) for one in arguments))

    match node:
        case ast.Constant(value):
            return Form(value, {})
        case ast.Name(name):
            return _form_of(name, data)
        case ast.UnaryOp(ast.USub(), operand):
            return _parsed(operand, data).times(-1)
        case ast.BinOp(left, ast.Add() | ast.Sub() as operator, right):
            sign = 1 if isinstance(operator, ast.Add) else -1
            return _parsed(left, data).plus(_parsed(right, data).times(sign))
        case ast.BinOp(ast.Constant(value), ast.Mult(), right):
            return _parsed(right, data).times(value)
        case ast.BinOp(ast.UnaryOp(ast.USub(), ast.Constant(value)), ast.Mult(), right):
            return _parsed(right, data).times(-value)
        case ast.BinOp(left, ast.Mult(), ast.Call(ast.Name("cosd"), [angle])):
            return curved("times cosd", left, angle)
        case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
            return curved("product" if isinstance(operator, ast.Mult) else "quotient", left, right)
        case ast.Call(ast.Name("acos"), [ast.BinOp(left, ast.Div(), right)]):
            return curved("acos of quotient", left, right)
        case ast.Call(ast.Name("sqrt" | "hypot" | "max" as curve), arguments):
            return curved(curve, *arguments)
        case ast.Call(ast.Name("abs"), [inner]):
            return curved("max", inner, ast.UnaryOp(ast.USub(), inner))
        case ast.Call(ast.Name("min"), arguments):
            return curved("max", *(ast.UnaryOp(ast.USub(), one) for one in arguments)).times(-1)
    raise ValueError(f"the brute force cannot read {ast.unparse(node)}")


class Region(NamedTuple):
    """The sizes that a chain must hold for: means, a box's half sides, an ellipsoid's half axes."""

    mean: dict
    half: dict
    axis: dict

    def _root(self, form):
        return np.sqrt(sum((xi * self.axis[name]) ** 2 for name, xi in form.terms.items()))

    def greatest(self, form, share=1.0):
        """Of a linear form, with the ellipsoid shrunk to `share` of its size."""
        box = sum(abs(xi) * self.half[name] for name, xi in form.terms.items())
        return form.at(self.mean) + box + share * self._root(form)

    def where_greatest(self, form):
        root = np.maximum(self._root(form), 1e-300)
        return {
            name: self.mean[name] + np.sign(xi) * self.half[name] + xi * self.axis[name] ** 2 / root
            for name, xi in form.terms.items()
        }


def _tangent(form, point):
    arguments = [np.asarray(argument.at(point)) for argument in form.arguments]
    value, slopes = _SMOOTH[form.curve](*arguments)
    tangent = form.linear.plus(Form(form.weight * value, {}))
    for argument, at, slope in zip(form.arguments, arguments, slopes, strict=True):
        tangent = tangent.plus(argument.plus(Form(-at, {})).times(form.weight * slope))
    return tangent


def _peak(function, low, high):
    """The greatest value of a function with one hump, by golden section."""
    ratio = (5**0.5 - 1) / 2
    ends = np.maximum(function(low), function(high))
    # `far` is the end beyond the probe, so the bracket may run either way.
    near, far, best = low, high, low + (1 - ratio) * (high - low)
    at_best = function(best)
    for _ in range(42):
        probe = best + (1 - ratio) * (far - best)
        at_probe = function(probe)
        better = at_probe > at_best
        near, far = np.where(better, best, probe), np.where(better, far, near)
        best, at_best = np.where(better, probe, best), np.maximum(at_probe, at_best)
    return np.maximum(ends, at_best)


def _greatest_monotone(form, region):
    """The extreme is where the tangent is greatest too: a corner of a box, found at once.

    On an ellipsoid the steps close in on it, as the slopes turn little across the fields.
    """
    point, value = region.mean, np.nan
    for _ in range(100):
        tangent = _tangent(form, point)
        previous, value = value, region.greatest(tangent)
        point = region.where_greatest(tangent)
        if np.all(np.isnan(value) | (abs(value - previous) <= 1e-13 * abs(tangent.constant))):
            break
    return value


def _greatest_of_corner(form, region):
    first, second = (form.linear.plus(one.times(form.weight)) for one in form.arguments)
    if form.weight > 0:
        return np.maximum(region.greatest(first), region.greatest(second))

    # By the minimax theorem, the greatest of the lesser of two is that of their least blend.
    def negated_blend(share):
        return -region.greatest(first.times(share).plus(second.times(1 - share)))

    return -_peak(negated_blend, 0.0, 1.0)


def _greatest_of_cosine(form, region):
    """With the angle held the rest is linear, and has what the angle leaves of the ellipsoid."""
    length, angle = form.arguments
    (name,) = angle.terms

    def with_angle_at(turn):
        size = region.mean[name] + np.sin(turn) * (region.half[name] + region.axis[name])
        cosine = np.cos(np.radians(angle.at({name: size})))
        share = np.where(region.axis[name] > 0, np.cos(turn), 1.0)
        return region.greatest(form.linear.plus(length.times(form.weight * cosine)), share)

    # Near a flat spot there may be a hump on each side of the mean.
    return np.maximum(_peak(with_angle_at, -np.pi / 2, 0.0), _peak(with_angle_at, 0.0, np.pi / 2))


def _greatest(form, region):
    if form.curve is None:
        return region.greatest(form)
    method = {"max": _greatest_of_corner, "times cosd": _greatest_of_cosine}
    return method.get(form.curve, _greatest_monotone)(form, region)


class Chain:
    """A chain as written. Its methods take each link's field as its (least, greatest) size."""

    def __init__(self, name, data, links):
        keys = data["chains"][name]
        self.name, self.links, self.form = name, links, _form_of(name, data)
        self.min, self.max, self.tolerance = (keys.get(key) for key in ("min", "max", "tolerance"))
        self.price, self.aim = keys.get("cost_per_unit", 0.0), keys.get("aim")
        self.exact = keys.get("exact", True)
        self.t = None
        if keys.get("method", data.get("method")) == "statistical":
            stated = keys if {"t", "risk"} & keys.keys() else data
            self.t = stated.get("t", 3.0)
            if "risk" in stated:
                self.t = NormalDist().inv_cdf(1 - float(stated["risk"].rstrip("%")) / 200)

    def region(self, fields, t):
        region = Region({}, {}, {})
        for name in self.form.names:
            link, (low, high) = self.links[name], fields[name]
            mean, half, axis = (low + high) / 2, (high - low) / 2, 0.0
            if link.edge:
                mean, half = high if link.edge == "upper" else low, 0.0
            elif t and not link.worst_case:
                mean, half, axis = mean + link.skew * half, 0.0, t * link.variance**0.5 * half
            region.mean[name], region.half[name], region.axis[name] = mean, half, axis
        return region

    def _range(self, form, fields, by_formula=False):
        """If every law ends at its field, no part lies beyond the worst case either."""
        links = (self.links[name] for name in self.form.names if self.form.terms.get(name, 1))
        is_bounded = all(link.is_bounded or link.worst_case or link.edge for link in links)
        methods = [self.t, None] if self.t and is_bounded and not by_formula else [self.t]
        regions = [self.region(fields, t) for t in methods]
        with np.errstate(invalid="ignore", divide="ignore"):
            least, most = (
                np.fmin(_greatest(own, regions[0]), _greatest(own, regions[-1]))
                if len(regions) > 1
                else _greatest(own, regions[0])
                for own in (form.times(-1), form)
            )
        return -least, most

    def true_limits(self, fields, by_formula=False):
        """NaN where the function is undefined somewhere in the region."""
        return self._range(self.form, fields, by_formula)

    def linearised_limits(self, fields, by_formula=False):
        if self.form.curve is None:
            return self.true_limits(fields, by_formula)
        centres = {name: (low + high) / 2 for name, (low, high) in fields.items()}
        with np.errstate(invalid="ignore", divide="ignore"):
            return self._range(_tangent(self.form, centres), fields, by_formula)

    def judged_limits(self, fields):
        return self.true_limits(fields) if self.exact else self.linearised_limits(fields)

    def priced_limit(self, fields):
        """A price on a linear chain goes by the formula, whatever its laws."""
        if self.form.curve and self.exact:
            return self.true_limits(fields)[1]
        return self.linearised_limits(fields, by_formula=True)[1]

    def rate(self, mover):
        """How fast the chain follows a solved nominal or a free field."""
        terms = self.form.terms.items()
        return sum(xi for name, xi in terms if self.links[name].moves_with == mover)


def read_chains(data, links):
    return {name: Chain(name, data, links) for name in data["chains"]}
