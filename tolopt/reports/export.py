"""Writes the optimisation model for another solver."""

import re
from pathlib import Path
from typing import Any

import pyomo.environ  # noqa: F401 - registers the file writers

from tolopt.readers.writing import replacing
from tolopt.util.errors import refusal

FORMATS = (".nl", ".lp", ".mps")


def export(model: Any, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix not in FORMATS:
        raise refusal("the model is written as .nl, .lp or .mps. End the name so.", file=str(path))
    if model.nvariables() == 0:
        raise refusal("every size is fixed, so there is nothing to optimise. Use `tolopt check`.")
    if suffix != ".nl" and (len(model.cone) or model.cost.polynomial_degree() not in (0, 1)):
        raise refusal(
            f"{suffix} holds only linear models, and this one has curved costs or statistical "
            "chains. Export it as .nl.",
            file=str(path),
        )
    labels: dict[int, str] = {}

    def label(component: Any) -> str:
        """Users' names may hold anything, so they are made plain and numbered to stay distinct."""
        plain = re.sub("[^A-Za-z0-9]+", "_", component.name).strip("_")[:60]
        return labels.setdefault(id(component), f"{plain}_{len(labels)}")

    options: dict[str, Any] = {"labeler": label} if suffix != ".nl" else {"linear_presolve": False}
    with replacing(path) as scratch:
        model.write(str(scratch), io_options=options)
