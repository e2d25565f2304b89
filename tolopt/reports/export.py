"""Writes the optimisation model to a file that another solver can read."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401 - registers the file writers

from tolopt.readers.writing import replace_atomically
from tolopt.util.errors import make_refusal

FORMATS = (".nl", ".lp", ".mps")


def export_model(model: Any, path: Path) -> None:
    """Write a Pyomo model to `path`, in the format that the ending names.

    Raises `InputError` if the ending is unknown, if the model has no variables, or if the model is
    nonlinear and the format holds only linear ones.
    """
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise make_refusal(
            "the model is written as .nl, .lp or .mps. End the name so.", file=str(path)
        )
    if model.nvariables() == 0:
        raise make_refusal(
            "every size is fixed, so there is nothing to optimise. Use `tolopt check`."
        )
    if suffix != ".nl" and not _is_linear(model):
        raise make_refusal(
            f"{suffix} holds only linear models, and this one has curved costs or statistical "
            "chains. Export it as .nl.",
            file=str(path),
        )
    labels: dict[int, str] = {}

    def make_label(component: Any) -> str:
        """Make a user's name, which may hold anything, plain. A number keeps it distinct."""
        plain_name = re.sub("[^A-Za-z0-9]+", "_", component.name).strip("_")[:60]
        return labels.setdefault(id(component), f"{plain_name}_{len(labels)}")

    options: dict[str, Any] = {"labeler": make_label}
    if suffix == ".nl":
        options = {"linear_presolve": False}
    with replace_atomically(path) as scratch:
        model.write(str(scratch), io_options=options)


def _is_linear(model: Any) -> bool:
    return len(model.cone) == 0 and model.cost.polynomial_degree() in (0, 1)
