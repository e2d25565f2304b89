"""A link: one size of a dimension chain."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tolopt.schema.assembly import AsFitted, AsShim, Expansion
from tolopt.schema.base import Frozen
from tolopt.schema.costs import Cost
from tolopt.schema.notation import Dim, read_size
from tolopt.schema.processes import ProcessChoice
from tolopt.schema.values import (
    Distribution,
    Length,
    Name,
    NonNegative,
    NonNegativeLength,
    OffsetDistribution,
    Placement,
    Positive,
    PositiveLength,
    Surface,
    Text,
    Width,
    spelled,
)
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import number

ROLES = ("position_of", "shift_of", "float_of", "shim", "fitted")


def _hole_and_fastener(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise refusal("name two links, the hole and then the fastener: [H, F].")
    return value


class PlainLink(Frozen):
    """A size with its tolerance, or with the process from which to allocate one."""

    nominal: Length | None = None
    """Left out, it is solved for."""
    upper: Length | None = None
    """The signed upper deviation."""
    lower: Length | None = None
    """The signed lower deviation."""
    tolerance: Width | None = None
    """The whole width T of the field, placed by `placement`."""
    dim: Dim | None = None
    """Nominal and deviations as on a drawing: 20 ±0.1, 20 +0.1/-0.05, Ø40e8, 19.9..20.1."""
    placement: Placement | None = None
    """symmetric, shaft (0/−T), hole (+T/0) or free. By default as written, else symmetric."""
    process: ProcessChoice | None = None
    """A name, an inline process, or a list of either to choose from."""
    costs: dict[Name, Cost] | None = None
    """This link's own cost by each of these processes. One with no name goes by the link's."""
    fixed: bool = False
    """Keep the written tolerance although a process is named."""
    drawn_tolerance: PositiveLength | None = None
    """The T that the drawing allows. The link gets all of it wherever that costs nothing."""
    size: PositiveLength | None = None
    """The size for table look-ups, where the nominal is not it."""
    surface: Surface | None = None
    """Which part of the catalogue to look in."""
    distribution: Distribution | None = None
    """How the size scatters within its field. Normal by default."""
    cp: Positive | None = None
    """The capability of a normal law: the field is 6·cp standard deviations wide."""
    cpk: Positive | None = None
    """Alone, the same as `cp`. Beside it, the mean may drift by (1 − cpk/cp)·T/2."""
    mean: Length | None = None
    """The measured mean size. Statistical chains use it; the worst case keeps the limits."""
    sigma: NonNegativeLength | None = None
    """The measured standard deviation."""
    worst_case: bool | None = None
    """Add this link linearly even in a statistical chain."""
    same_as: Name | None = None
    """Varies on its own but shares that link's tolerance and process."""
    edge: Annotated[Literal["lower", "upper"], spelled()] | None = None
    """With `same_as`: stands for that limit of the link's field, which does not vary."""
    quantity: NonNegative = 1.0
    """How many are made for each one used. It multiplies the cost."""
    resolution: Positive | None = None
    """This link's own rounding step."""
    bands: Annotated[int, Field(ge=1, le=1000)] = 1
    """The field must divide into this many equal bands, each a multiple of the resolution."""
    grades: bool | None = None
    """Allow only ISO 286 widths."""
    note: Text | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        faults = Faults()
        written = read_size(self.dim) if self.dim else None
        in_dim = bool(written and (written.deviations or written.iso_class))
        has_pair = self.upper is not None or self.lower is not None
        ways = in_dim + has_pair + (self.tolerance is not None)
        if written and written.nominal is not None and self.nominal is not None:
            faults.add("`dim` already gives the nominal. Keep one of them.", "nominal")
        if ways > 1:
            faults.add("give the tolerance one way: `dim`, `tolerance`, or `upper` and `lower`.")
        if self.upper is not None and self.lower is not None:
            if self.upper < self.lower:
                faults.add(
                    f"`upper` ({number(self.upper)}) is below `lower` ({number(self.lower)}). "
                    "Both are signed deviations: swap them or mend a sign."
                )
        elif has_pair:
            faults.add("give both `upper` and `lower`, even where one is 0.")
        self._scatter_agrees(faults)
        if self.same_as is not None and (ways or self.process or self.fixed or self.grades):
            faults.add(
                "a link with `same_as` takes its tolerance and process from that link. "
                "Remove its own."
            )
        if self.edge is not None and (
            self.same_as is None or self.placement or self.dim or self.nominal is not None
        ):
            faults.add("`edge` needs `same_as`, and no size or placement of its own.", "edge")
        faults.raise_any()
        return self

    def _scatter_agrees(self, faults: Faults) -> None:
        for key in ("cp", "cpk"):
            if getattr(self, key) is None:
                continue
            if self.distribution not in (None, "normal"):
                faults.add(f"`{key}` describes a normal law. Remove it or `distribution`.", key)
            if self.sigma is not None:
                faults.add(f"`{key}` and `sigma` both give the scatter. Keep one.", key)
        if self.cp is not None and self.cpk is not None:
            if self.cpk > self.cp:
                faults.add("`cpk` cannot be above `cp`. Swap them, or mend one.", "cpk")
            if self.mean is not None:
                faults.add("`cpk` beside `cp` says how far the mean may lie. Remove it or `mean`.")

    @property
    def is_measured(self) -> bool:
        return self.mean is not None or self.sigma is not None


class Link(PlainLink):
    """A size with its tolerance, or with the process from which to allocate one."""

    position_of: Name | None = None
    """The offset of that feature's axis in one direction. T is the diameter of its zone."""
    shift_of: Name | None = None
    """How far that datum feature's axis may lie from its gauge's: half its bonus, either way."""
    at: Annotated[Literal["mmc", "lmc", "rfs"], spelled(mmb="mmc", lmb="lmc")] | None = None
    """The material condition at which the zone, or the datum, applies."""
    float_of: Annotated[tuple[Name, Name], BeforeValidator(_hole_and_fastener)] | None = None
    """[hole, fastener]: how far a part can slide on the fastener."""
    expansion: Expansion | None = None
    """Per kelvin, from 20 °C."""
    shim: AsShim = None
    """Picked at assembly from a set of sizes."""
    fitted: AsFitted = None
    """Made with stock, and ground or scraped to fit at assembly."""
    all_round: bool = False
    """It is an eccentricity or a runout, in a random direction. Its chains must hold all the way
    round the part, so it takes them towards both limits at once."""
    distribution: OffsetDistribution | None = None  # type: ignore[assignment]
    """How the size scatters within its field. Normal by default. With `all_round`, it is the law
    of the offset's size, and may also be constant."""
    face_runout: NonNegativeLength = 0.0
    """The runout of this length's two faces to each other. It takes up that much of the
    tolerance, and the process must hold the size itself within the rest."""
    assumed_runout: NonNegativeLength = 0.0
    """The part of `face_runout` that is only assumed of an ordinary grip. A process's economic
    accuracy includes such a grip, so this part counts against its `attainable` limit."""

    @model_validator(mode="after")
    def _offset_keys_agree(self) -> Self:
        if self.distribution == "constant" and not self.all_round:
            raise refusal(
                "only an offset in a random direction can have a constant size. Add "
                "`all_round: true`, or write another law.",
                "distribution",
            )
        if self.assumed_runout > self.face_runout:
            raise refusal(
                "this is a part of `face_runout`, so it cannot be more.", "assumed_runout"
            )
        if self.all_round and self.face_runout:
            raise refusal("an offset has no faces. Remove this, or `all_round`.", "face_runout")
        for key in ("all_round", "face_runout"):
            if getattr(self, key) and (self.edge or any(getattr(self, role) for role in ROLES)):
                raise refusal("this is modelled only on a plain size. Remove it.", key)
        return self

    @model_validator(mode="after")
    def _one_role(self) -> Self:
        if self.model_fields_set.isdisjoint((*ROLES, "at")):
            return self
        faults, roles = Faults(), [key for key in ROLES if getattr(self, key) is not None]
        if len(roles) > 1:
            faults.add(f"a link cannot have both `{roles[0]}` and `{roles[1]}`. Write two links.")
        if self.at and not (self.position_of or self.shift_of):
            faults.add("`at` needs `position_of` or `shift_of`. Add one, or remove it.", "at")
        if self.shift_of and self.at == "rfs":
            faults.add("a datum taken regardless of its size cannot shift. Remove the link.", "at")
        if self.shim and self.placement == "free":
            faults.add("a shim's sizes are solved for already. Write another one.", "placement")
        for key, why in self._excluded().items() if len(roles) == 1 else ():
            if getattr(self, key) != type(self).model_fields[key].default:
                faults.add(f"{why}. Remove `{key}`.", key)
        faults.raise_any()
        return self

    def _excluded(self) -> dict[str, str]:
        """The keys that its role leaves no room for, with the reason."""
        if self.float_of or self.shift_of:
            keys = {*PlainLink.model_fields, "expansion"} - {"nominal", "note"}
            return dict.fromkeys(sorted(keys), "this play follows from the sizes that it names")
        if self.position_of:
            return {"edge": "a position varies within its zone"}
        shared = {"same_as": "a link that closes a chain at assembly has a tolerance of its own"}
        return shared | ({"mean": "each size of a shim has its own mean"} if self.shim else {})
