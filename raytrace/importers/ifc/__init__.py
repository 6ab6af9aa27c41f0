"""Building models in IFC2x3 and IFC4, plain or zipped."""

from pathlib import Path

from raytrace.errors import InputError
from raytrace.importers.drawing import Drawing, ImportOptions
from raytrace.importers.ifc.model import open_model


def read(path: Path, options: ImportOptions) -> Drawing:
    model, warnings = open_model(path)
    # This needs ifcopenshell, whose absence `open_model` has reported by now.
    from raytrace.importers.ifc.reading import read_model

    try:
        drawing = read_model(path, model, options)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from None
    except (AttributeError, LookupError, RuntimeError, TypeError) as error:
        # ifcopenshell does not validate: a missing or mistyped attribute shows only when it is used.
        raise InputError(f"{path}: the model breaks the IFC schema ({error}). Export it again.") from error
    drawing.notes[:0] = warnings
    return drawing
