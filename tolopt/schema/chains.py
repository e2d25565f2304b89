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
    spelled,
)
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import number


class Stacking(Frozen):
    """How tolerances add up."""

    method: Method | None = None
    """worst-case (the default) or statistical."""
    risk: Risk | None = None
    """The share of parts allowed outside a statistical chain's limits. 3.4 ppm asks for just that.
    1% also asks for the handbook's formula to hold, with half of the risk on each side."""
    t: Annotated[Positive, Field(le=100)] | None = None
    """Instead of `risk`: the limits lie t standard deviations from the centre. 3 by default."""

    @model_validator(mode="after")
    def _one_of_risk_and_t(self) -> Self:
        if self.risk is not None and self.t is not None:
            raise refusal("`risk` and `t` say the same thing. Keep one.", "t")
        return self


class Limits(Stacking):
    """What is required of a closing link."""

    min: Length | None = None
    """The least value allowed."""
    max: Length | None = None
    """The greatest value allowed."""
    dim: Dim | None = None
    """Both limits, as on a drawing."""
    tolerance: NonNegativeLength | None = None
    """A limit on the spread alone."""
    note: Text | None = None

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        faults = Faults()
        if self.dim is not None and (self.min is not None or self.max is not None):
            faults.add("`dim` already gives both limits. Remove it, or `min` and `max`.")
        if self.min is not None and self.max is not None and self.min > self.max:
            faults.add(
                f"`min` ({number(self.min)}) is above `max` ({number(self.max)}). Swap them."
            )
        faults.raise_any()
        return self


class Chain(Limits):
    """A closing link as a function of links. With no limit it is only reported."""

    equation: Text | None = None
    """Over links and other chains, such as A - B/2."""
    terms: dict[Name, Number] | None = None
    """Instead of `equation`: each link's coefficient."""
    cost_per_unit: NonNegative = 0.0
    """Adds this price times the chain's largest value to the cost."""
    aim: (
        Annotated[Literal["centre", "min", "max", "surplus", "none"], spelled(center="centre")]
        | None
    ) = None
    """Where solved nominals put the chain. `surplus` is `min`, but yields to other chains."""
    exact: bool = True
    """False judges a nonlinear chain by its linearisation, not by its true function."""
    cpk: Annotated[Positive, Field(le=30)] | None = None
    """Instead of `risk` or `t`: the least Cpk of the closing link, so t = 3·cpk."""
    inflation: Annotated[Number, Field(ge=1, le=10)] = 1.0
    """Multiplies the root sum of squares at the same stated risk. Bender's factor is 1.5."""
    loss: NonNegative = 0.0
    """Adds this times the closing link's variance to the cost: Taguchi's quality loss."""
    radial: bool = False
    """The links are offsets in a plane, each in any direction and within a circle of diameter T.
    `max` limits the length of their sum, and `tolerance` twice that, as a dial reads a runout."""
    method: RadialMethod | None = None  # type: ignore[assignment]
    """worst-case (the default) or statistical. A radial chain may also be a plain root-sum."""

    @model_validator(mode="after")
    def _one_equation(self) -> Self:
        if (self.equation is None) == (not self.terms):
            raise refusal("give either `equation` or `terms`, as in `equation: A - B`.")
        if self.cpk is not None and (self.risk is not None or self.t is not None):
            raise refusal("`cpk` says the same as `risk` or `t`. Keep one.", "cpk")
        return self

    @model_validator(mode="after")
    def _radial_keys_agree(self) -> Self:
        if self.method == "root-sum" and not self.radial:
            raise refusal("this is for a radial chain. Write `statistical` here.", "method")
        for key in ("min", "dim", "cpk", "loss", "aim", "cost_per_unit") if self.radial else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise refusal(
                    "a radial chain takes only `max` or `tolerance`, and a risk. Remove this.", key
                )
        refuse_risk_on_root_sum(self.method, self)
        return self


def refuse_risk_on_root_sum(method: str | None, entry: Stacking) -> None:
    """Raise an `InputError` if a plain root sum is given a risk, which it cannot follow."""
    if method == "root-sum" and (entry.risk or entry.t):
        message = "a plain root sum has no risk to set. Remove this, or `method: root-sum`."
        raise refusal(message, "risk" if entry.risk else "t")
