"""What maps and paths can both do."""

import os
from typing import TYPE_CHECKING, Any

from raytrace import output

if TYPE_CHECKING:
    import xarray


class Result:
    def save(self: Any, path: str | os.PathLike[str], **options: Any) -> None:
        """Write a picture, a report or data, as the suffix says. `raytrace.load_result` reads a .nc file again."""
        output.save(self, path, **options)

    def to_xarray(self: Any) -> "xarray.Dataset":
        """A dataset with units."""
        return output.as_dataset(self)

    def _repr_html_(self: Any) -> str:
        return output.as_html(self)
