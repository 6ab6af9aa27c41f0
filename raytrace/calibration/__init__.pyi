from .fit import Calibration as Calibration, calibrate as calibrate
from .parameters import Parameter as Parameter
from .survey import Survey as Survey
from .validation import Validation as Validation
