"""The exact field of a line source beside a lossy cylinder, written apart from the product's plane-wave series."""

import numpy as np
from scipy import special


def shadow(frequency, radius, permittivity, source, observer, centres, polarization):
    """The field at `observer` over that with no cylinder, for each of the (n, 2) `centres`."""
    k = 2 * np.pi * frequency / 299_792_458
    x, index = k * radius, np.sqrt(permittivity)
    n = np.arange(int(1.3 * x) + 25)
    inner = (special.jve(n - 1, index * x) - special.jve(n + 1, index * x)) / (2 * special.jve(n, index * x))
    inner = inner * index if polarization == "V" else inner / index
    terms = (inner * special.jv(n, x) - special.jvp(n, x)) / (special.h2vp(n, x) - inner * special.hankel2(n, x))
    a, b = (complex(*point) - (centres[:, :1] + 1j * centres[:, 1:]) for point in (source, observer))
    series = terms * special.hankel2(n, k * abs(a)) * special.hankel2(n, k * abs(b)) * np.cos(n * np.angle(a / b))
    direct = abs(a - b)[:, 0]
    # A point source spreads along the axis too.
    spreading = np.sqrt(direct / (abs(a) + abs(b))[:, 0])
    return 1 + spreading * (series @ np.where(n, 2, 1)) / special.hankel2(0, k * direct)
