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
    accept_spellings,
)
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import format_number

ROLES = ("position_of", "shift_of", "float_of", "shim", "fitted")
"""The keys that give a link a special role in an assembly. A link may have only one."""


def _check_hole_and_fastener(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise make_refusal("name two links, the hole and then the fastener: [H, F].")
    return value


class PlainLink(Frozen):
    """A size with its tolerance, or with the process from which to allocate one.

    It has none of the keys for assemblies, such as position, float or shims.
    """

    nominal: Length | None = None
    """The nominal size. Left out, it is solved for."""
    upper: Length | None = None
    """The signed upper deviation."""
    lower: Length | None = None
    """The signed lower deviation."""
    tolerance: Width | None = None
    """The whole width T of the field, or a grade such as IT7. `placement` says where it lies."""
    dim: Dim | None = None
    """Nominal and deviations as on a drawing: 20 ±0.1, 20 +0.1/-0.05, Ø40e8, 19.9..20.1."""
    placement: Placement | None = None
    """Where the tolerance field lies: symmetric, shaft (0/−T), hole (+T/0) or free (solved for).

    By default it follows the written deviations, or else is symmetric.
    """
    process: ProcessChoice | None = None
    """How the size is made: a process's name, an inline process, or a list to choose from."""
    costs: dict[Name, Cost] | None = None
    """Costs for this link alone, by process name, which replace those of the processes.

    An inline process with no name goes by the link's name.
    """
    fixed: bool = False
    """Keep the written tolerance although a process is named."""
    drawn_tolerance: PositiveLength | None = None
    """The tolerance T that the drawing allows. The link gets all of it if that costs nothing."""
    size: PositiveLength | None = None
    """The size at which ISO and process tables are read, if that is not the nominal."""
    surface: Surface | None = None
    """The kind of surface, which decides which rows of the process catalogue apply."""
    distribution: Distribution | None = None
    """How the size scatters within its field. Normal by default."""
    cp: Positive | None = None
    """The process capability Cp of a normal law: the field is 6·cp standard deviations wide."""
    cpk: Positive | None = None
    """Alone, it means the same as `cp`. With `cp`, the mean may drift by (1 − cpk/cp)·T/2."""
    mean: Length | None = None
    """The measured mean size. Statistical chains use it; the worst case keeps the limits."""
    sigma: NonNegativeLength | None = None
    """The measured standard deviation."""
    worst_case: bool | None = None
    """Add this link's whole tolerance directly, even in a statistical chain."""
    same_as: Name | None = None
    """Another link, whose tolerance and process this one shares. Each still varies on its own."""
    edge: Annotated[Literal["lower", "upper"], accept_spellings()] | None = None
    """With `same_as`: this link is the lower or upper limit of that link, and does not vary."""
    quantity: NonNegative = 1.0
    """How many are made for each one used. It multiplies the cost."""
    resolution: Positive | None = None
    """The step to which this link's nominal and deviations are rounded, instead of the file's."""
    bands: Annotated[int, Field(ge=1, le=1000)] = 1
    """The field must divide into this many equal bands, each a multiple of the resolution."""
    grades: bool | None = None
    """Allow only the widths of the ISO 286 grades as this link's tolerance."""
    note: Text | None = None
    """Free text for your own use."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        """Refuse keys that contradict each other, and report all such faults at once."""
        faults = Faults()
        written = read_size(self.dim) if self.dim else None
        is_in_dim = bool(written and (written.deviations or written.iso_class))
        has_deviation = self.upper is not None or self.lower is not None
        tolerances_given = sum((is_in_dim, has_deviation, self.tolerance is not None))
        if written and written.nominal is not None and self.nominal is not None:
            faults.add("`dim` already gives the nominal. Keep one of them.", "nominal")
        if tolerances_given > 1:
            faults.add("give the tolerance one way: `dim`, `tolerance`, or `upper` and `lower`.")
        if has_deviation:
            self._check_deviations(faults)
        self._check_scatter(faults)
        sets_tolerance = tolerances_given or self.process or self.fixed or self.grades
        if self.same_as is not None and sets_tolerance:
            faults.add(
                "a link with `same_as` takes its tolerance and process from that link. "
                "Remove its own."
            )
        sets_size = self.placement or self.dim or self.nominal is not None
        if self.edge is not None and (self.same_as is None or sets_size):
            faults.add("`edge` needs `same_as`, and no size or placement of its own.", "edge")
        faults.raise_any()
        return self

    def _check_deviations(self, faults: Faults) -> None:
        """Add a fault unless both deviations are given, and in the right order."""
        if self.upper is None or self.lower is None:
            faults.add("give both `upper` and `lower`, even where one is 0.")
        elif self.upper < self.lower:
            faults.add(
                f"`upper` ({format_number(self.upper)}) is below `lower` "
                f"({format_number(self.lower)}). Both are signed deviations: swap them or mend a "
                "sign."
            )

    def _check_scatter(self, faults: Faults) -> None:
        """Add a fault for each conflict among `cp`, `cpk`, `distribution`, `sigma` and `mean`."""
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
        """Whether the link has a measured mean or standard deviation."""
        return self.mean is not None or self.sigma is not None


class Link(PlainLink):
    """One size in a chain, with its tolerance or with the process from which to allocate one.

    In an assembly, it may instead be a position, a datum shift, a float, a shim or a fitted link.
    """

    position_of: Name | None = None
    """Makes this link the offset of the named feature's axis, in one direction.

    T is the diameter of its position zone.
    """
    shift_of: Name | None = None
    """Makes this link the shift of the named datum feature's axis from its gauge's axis.

    The shift is up to half of the datum's bonus, either way.
    """
    at: Annotated[Literal["mmc", "lmc", "rfs"], accept_spellings(mmb="mmc", lmb="lmc")] | None = (
        None
    )
    """The material condition at which the position zone, or the datum, applies.

    mmc is maximum material, lmc is least material, and rfs is regardless of feature size.
    """
    float_of: Annotated[tuple[Name, Name], BeforeValidator(_check_hole_and_fastener)] | None = None
    """[hole, fastener]: makes this link the distance that a part can slide on the fastener."""
    expansion: Expansion | None = None
    """The coefficient of thermal expansion per kelvin, from 20 °C, such as 11.5 ppm for steel."""
    shim: AsShim = None
    """The link is picked at assembly from a set of sizes. Write true, or describe the set."""
    fitted: AsFitted = None
    """The link is made with stock, and ground or scraped to fit at assembly."""
    all_round: bool = False
    """The link is an eccentricity or a runout, which points in a random direction.

    Its chains must hold all the way round the part, so it takes them towards both limits at once.
    """
    distribution: OffsetDistribution | None = None  # type: ignore[assignment]
    """How the size scatters within its field. Normal by default.

    With `all_round`, it is the law of the offset's size, and may also be constant.
    """
    face_runout: NonNegativeLength = 0.0
    """The runout of this length's two faces to each other.

    It takes up that much of the tolerance, and the process must hold the size itself within the
    rest.
    """
    assumed_runout: NonNegativeLength = 0.0
    """The part of `face_runout` that is only assumed, as the error of an ordinary grip.

    A process's economic accuracy already includes such a grip, so this part counts against its
    `attainable` limit.
    """

    @model_validator(mode="after")
    def _check_offset_keys(self) -> Self:
        """Refuse `all_round`, the runouts or a constant law on a link where they make no sense."""
        if self.distribution == "constant" and not self.all_round:
            raise make_refusal(
                "only an offset in a random direction can have a constant size. Add "
                "`all_round: true`, or write another law.",
                "distribution",
            )
        if self.assumed_runout > self.face_runout:
            raise make_refusal(
                "this is a part of `face_runout`, so it cannot be more.", "assumed_runout"
            )
        if self.all_round and self.face_runout:
            raise make_refusal(
                "an offset has no faces. Remove this, or `all_round`.", "face_runout"
            )
        for key in ("all_round", "face_runout"):
            if getattr(self, key) and (self.edge or any(getattr(self, role) for role in ROLES)):
                raise make_refusal("this is modelled only on a plain size. Remove it.", key)
        return self

    @model_validator(mode="after")
    def _check_role(self) -> Self:
        """Refuse a second role in the assembly, and keys that do not go with the link's role."""
        if self.model_fields_set.isdisjoint((*ROLES, "at")):
            return self
        faults = Faults()
        roles = [key for key in ROLES if getattr(self, key) is not None]
        if len(roles) > 1:
            faults.add(f"a link cannot have both `{roles[0]}` and `{roles[1]}`. Write two links.")
        if self.at and not (self.position_of or self.shift_of):
            faults.add("`at` needs `position_of` or `shift_of`. Add one, or remove it.", "at")
        if self.shift_of and self.at == "rfs":
            faults.add("a datum taken regardless of its size cannot shift. Remove the link.", "at")
        if self.shim and self.placement == "free":
            faults.add("a shim's sizes are solved for already. Write another one.", "placement")
        if len(roles) == 1:
            for key, why in self._list_excluded_keys().items():
                if getattr(self, key) != type(self).model_fields[key].default:
                    faults.add(f"{why}. Remove `{key}`.", key)
        faults.raise_any()
        return self

    def _list_excluded_keys(self) -> dict[str, str]:
        """Return the keys that the link's role leaves no room for, each with the reason."""
        if self.float_of or self.shift_of:
            keys = {*PlainLink.model_fields, "expansion"} - {"nominal", "note"}
            return dict.fromkeys(sorted(keys), "this play follows from the sizes that it names")
        if self.position_of:
            return {"edge": "a position varies within its zone"}
        excluded = {"same_as": "a link that closes a chain at assembly has a tolerance of its own"}
        if self.shim:
            excluded["mean"] = "each size of a shim has its own mean"
        return excluded
