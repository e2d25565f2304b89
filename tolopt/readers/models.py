"""The commented model files that `tolopt new` hands out."""

from pathlib import Path

from tolopt.util.errors import make_refusal
from tolopt.util.text import quote_value, suggest_name


def list_model_files() -> dict[str, Path]:
    """Return the path of each model file, by its name without the ending."""
    package = Path(__file__).parent.parent
    # A wheel carries them inside the package; a checkout keeps them beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_model_file(name: str) -> Path:
    """Return the path of a model file, or raise an `InputError` if there is no such model.

    The name may have a file ending, and hyphens for underscores.
    """
    known, stem = list_model_files(), Path(name).stem.replace("-", "_")
    if stem not in known:
        advice = suggest_name(stem, known)
        raise make_refusal(
            f"there is no model {quote_value(name)}.{advice} `tolopt new` lists them."
        )
    return known[stem]
