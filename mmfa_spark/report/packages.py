"""Where the packages are whose files go into the page."""

from importlib.util import find_spec
from pathlib import Path


def package_folder(module: str, distribution: str) -> Path:
    """The folder of an installed package, found without the cost of importing it."""
    try:
        spec = find_spec(module)
    except ModuleNotFoundError:
        spec = None
    if spec is None or not spec.submodule_search_locations:
        raise ModuleNotFoundError(f"The {distribution} package is needed to write the report.")
    return Path(next(iter(spec.submodule_search_locations)))
