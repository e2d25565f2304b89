"""A chain: an equation over links, and the limits of its closing link."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tolopt.schema.base import Frozen
from tolopt.schema.notation import Dim
from tolopt.schema.values import (
    Length,
    Method,
    Name,
    NonNegative,
    NonNegativeLength,
    Number,
    Positive,
    RadialMethod,
    Risk,
    Text,
    accept_spellings,
)
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import format_number

_NOT_FOR_RADIAL_CHAINS = ("min", "dim", "cpk", "loss", "aim", "cost_per_unit")


class Stacking(Frozen):
    """How the tolerances in a chain add up, and how strict a statistical sum is."""

    method: Method | None = None
    """worst-case (the default) or statistical."""
    risk: Risk | None = None
    """The share of parts allowed outside a statistical chain's limits.

    A risk in ppm, such as 3.4 ppm, limits just that share. A risk in percent, such as 1%, also asks
    for the handbook's formula to hold, with half of the risk on each side.
    """
    t: Annotated[Positive, Field(le=100)] | None = None
    """Instead of `risk`: the limits lie t standard deviations from the centre. 3 by default."""

    @model_validator(mode="after")
    def _check_risk_or_t(self) -> Self:
        if self.risk is not None and self.t is not None:
            raise make_refusal("`risk` and `t` say the same thing. Keep one.", "t")
        return self


class Limits(Stacking):
    """What is required of a closing link: the gap, stock or other size that a chain gives."""

    min: Length | None = None
    """The least value allowed."""
    max: Length | None = None
    """The greatest value allowed."""
    dim: Dim | None = None
    """Both limits as on a drawing, such as 0.2 ±0.1 or 0.1..0.3."""
    tolerance: NonNegativeLength | None = None
    """The greatest spread allowed, wherever its middle lies."""
    note: Text | None = None
    """Free text for your own use."""

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        faults = Faults()
        if self.dim is not None and (self.min is not None or self.max is not None):
            faults.add("`dim` already gives both limits. Remove it, or `min` and `max`.")
        if self.min is not None and self.max is not None and self.min > self.max:
            faults.add(
                f"`min` ({format_number(self.min)}) is above `max` ({format_number(self.max)}). "
                "Swap them."
            )
        faults.raise_any()
        return self


class Chain(Limits):
    """A dimension chain: the equation that gives a closing link, and the limits that it must keep.

    A chain with no limit is only reported.
    """

    equation: Text | None = None
    """The closing link in terms of links and other chains, such as A - B/2."""
    terms: dict[Name, Number] | None = None
    """Instead of `equation`: each link's coefficient, such as {A: 1, B: -0.5}."""
    cost_per_unit: NonNegative = 0.0
    """This price times the chain's largest value is added to the cost, as for stock to remove."""
    aim: (
        Annotated[
            Literal["centre", "min", "max", "surplus", "none"], accept_spellings(center="centre")
        ]
        | None
    ) = None
    """Where the nominals that tolopt solves for should put the chain within its limits.

    `surplus` aims at the lower limit, as `min` does, but gives way to other chains.
    """
    exact: bool = True
    """False judges a nonlinear chain by its linearisation, not by its true function."""
    cpk: Annotated[Positive, Field(le=30)] | None = None
    """Instead of `risk` or `t`: the least Cpk of the closing link, so t = 3·cpk."""
    inflation: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """Multiplies the root sum of squares at the same stated risk. Bender's factor is 1.5."""
    loss: NonNegative = 0.0
    """Taguchi's quality loss: this times the closing link's variance is added to the cost."""
    radial: bool = False
    """True adds the links as offsets in a plane, such as eccentricities.

    Each points in any direction and stays within a circle of diameter T. `max` limits the length of
    their sum. `tolerance` limits twice that length, as a dial reads a runout.
    """
    method: RadialMethod | None = None  # type: ignore[assignment]
    """worst-case (the default) or statistical. A radial chain may also be a plain root-sum."""

    @model_validator(mode="after")
    def _check_equation_and_cpk(self) -> Self:
        if (self.equation is None) == (not self.terms):
            raise make_refusal("give either `equation` or `terms`, as in `equation: A - B`.")
        if self.cpk is not None and (self.risk is not None or self.t is not None):
            raise make_refusal("`cpk` says the same as `risk` or `t`. Keep one.", "cpk")
        return self

    @model_validator(mode="after")
    def _check_radial_keys(self) -> Self:
        if self.method == "root-sum" and not self.radial:
            raise make_refusal("this is for a radial chain. Write `statistical` here.", "method")
        for key in _NOT_FOR_RADIAL_CHAINS:
            if self.radial and getattr(self, key) != type(self).model_fields[key].default:
                raise make_refusal(
                    "a radial chain takes only `max` or `tolerance`, and a risk. Remove this.", key
                )
        refuse_risk_on_root_sum(self.method, self)
        return self


def refuse_risk_on_root_sum(method: str | None, entry: Stacking) -> None:
    """Raise an `InputError` if a plain root sum is given a risk, which it cannot follow."""
    if method == "root-sum" and (entry.risk or entry.t):
        message = "a plain root sum has no risk to set. Remove this, or `method: root-sum`."
        raise make_refusal(message, "risk" if entry.risk else "t")
