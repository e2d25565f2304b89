"""Work out how a link's size scatters in its field: by a law, a capability or a measurement."""

from tolopt.resolve.network import ResolvedLink
from tolopt.schema.links import PlainLink
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

VARIANCES = {
    "normal": 1 / 9,
    "triangular": 1 / 6,
    "uniform": 1 / 3,
    "rayleigh": 0.144,
    "constant": 1 / 2,  # of an offset in a random direction, seen along one line
}
"""λ² for each law: the variance of a size that fills its field, in units of (T/2)²."""
_RAYLEIGH_SKEW = -0.28
_FARTHEST_MEAN = 10  # half widths from the field's middle; a mean beyond it is a typing error


def read_scatter_law(link: PlainLink, default: str | None) -> tuple[str, float, float]:
    """Return the name of the link's law, its variance λ² and its skew α, ignoring any measurement.

    `default` is the law for a link that names none. A `cp` or `cpk` implies the normal law.
    """
    if capability := link.cp or link.cpk:
        return "normal", 1 / (3 * capability) ** 2, 0.0
    law = link.distribution or default or "normal"
    skew = _RAYLEIGH_SKEW if law == "rayleigh" else 0.0
    return law, VARIANCES[law], skew


def compute_mean_drift(link: PlainLink) -> float:
    """Return how far the mean may drift either way, in units of T/2, by the link's cp and cpk."""
    return 1 - link.cpk / link.cp if link.cp and link.cpk else 0.0


def apply_measurements(dimension: ResolvedLink, link: PlainLink) -> ResolvedLink:
    """Return the resolved link with the variance and skew of its measured `sigma` and `mean`.

    Both are stored in units of the written field, which the link must therefore keep. Raise an
    `InputError` if it has no fixed field, or if the mean is implausibly far from it.
    """
    if not link.is_measured:
        return dimension
    key = "mean" if link.sigma is None else "sigma"
    if not dimension.fixed or not dimension.written or dimension.free or dimension.tables:
        raise make_refusal(
            "a measurement is of parts made to one field. Write that field's deviations, or use "
            "`cp` for a tolerance that is still to be chosen.",
            key,
        )
    half = dimension.written / 2
    if link.sigma is not None:
        dimension = dimension._replace(variance=(link.sigma / half) ** 2)
    if link.mean is not None:
        if dimension.nominal is None or dimension.deviations is None:
            raise make_refusal(
                "a measured mean needs the size that was aimed at. Add the nominal.", "mean"
            )
        middle = dimension.nominal + sum(dimension.deviations) / 2
        if abs(link.mean - middle) > _FARTHEST_MEAN * half:
            raise make_refusal(
                f"{format_number(link.mean)} is far from the field around "
                f"{format_number(middle, 10)}. Write the whole mean size, not its deviation.",
                "mean",
            )
        dimension = dimension._replace(skew=(link.mean - middle) / half, drift=0.0)
    return dimension._replace(measured=True)
