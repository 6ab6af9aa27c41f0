from . import (
    body_fades as body_fades,
    cost231 as cost231,
    hashemi as hashemi,
    lecture_notes as lecture_notes,
    p1238 as p1238,
    p1411 as p1411,
    pedestrians as pedestrians,
    tr38901 as tr38901,
)
from .free_space import free_space_db as free_space_db
from .links import Links as Links
from .registry import PATH_LOSS_MODELS as PATH_LOSS_MODELS, Prediction as Prediction, predict as predict
from .validity import RangeWarning as RangeWarning
