from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from raytrace import InputError, channel
from raytrace.channel import Taps
from raytrace.models import hashemi

pytestmark = pytest.mark.filterwarnings("error")
ONE_METRE = 299_792_458.0  # the frequency of that wavelength
AT_1_M = 32.448  # free space at 1 GHz
LAWS = [
    hashemi.Rayleigh(2e-9),
    hashemi.Rice(5, 2e-9),
    hashemi.Nakagami(3, 2e-9),
    hashemi.Weibull(1.2, 2e-9),
    hashemi.LogNormal(5, 2e-9),
    hashemi.Suzuki(6, 2e-9),
]


def test_four_path_loss_models():
    found = [
        hashemi.power_law_db(1e9, 10, 3.3),
        *hashemi.multi_slope_db(1e9, [10, 20, 40, 80]),
        hashemi.obstacle_sum_db(1e9, 10, {"Cloth partition": 2, 5.0: 1}, floors=2),
        hashemi.linear_attenuation_db(1e9, 10),
        hashemi.linear_attenuation_db(1e9, 100, 1, beyond=(20, 0.5)),
    ]
    assert_allclose(np.array(found) - AT_1_M, [33, 20, 29.031, 47.093, 83.216, 46.5, 24.5, 100], atol=1e-3)
    with pytest.raises(InputError, match="0 to 4"):
        hashemi.obstacle_sum_db(1e9, 10, floors=5)


def test_intervals_follow_their_laws():
    def gaps(arrivals):
        return np.diff(arrivals) * 1e8

    assert stats.kstest(gaps(hashemi.poisson_arrivals(1e8, 1e-4)), "expon").pvalue > 0.01
    assert stats.kstest(gaps(hashemi.delta_k_arrivals(1e8, 1e-4, 1, 5e-9)), "expon").pvalue > 0.01
    weibull = gaps(hashemi.weibull_arrivals(1e8, 1e-4, 2))
    assert stats.kstest(weibull, stats.rayleigh(scale=(2 / np.pi) ** 0.5).cdf).pvalue > 0.01
    for k in (0, 0.5, 3):
        found = gaps(hashemi.delta_k_arrivals(1e8, 4e-4, k, 5e-9))
        assert_allclose([np.mean(found > 0.5), np.mean(found > 1.5)], np.exp([-k / 2, -k / 2 - 1]), atol=0.01)
    with pytest.raises(InputError, match="paths a second"):
        hashemi.poisson_arrivals(1e8, 300)


def test_saleh_valenzuela_ensemble():
    rng = np.random.default_rng(0)
    mean = channel.average_profile([hashemi.saleh_valenzuela(seed=rng) for _ in range(2000)], 1e-10)
    assert_allclose([mean.power.sum(), mean.mean_delay(), mean.rms_delay_spread(None)], [1, 26e-9, 38.5e-9], rtol=0.05)


def test_densities_are_the_surveys_equations():
    r, nepers = np.array([0.05, 0.5, 1, 2.5]), 6 * np.log(10) / 20
    assert_allclose(hashemi.Rayleigh(2).pdf(r), stats.rayleigh.pdf(r))
    assert_allclose(hashemi.Rice(4.5, 11).pdf(r), stats.rice.pdf(r, 3))
    assert_allclose(hashemi.Nakagami(2.5, 4).pdf(r), stats.nakagami.pdf(r, 2.5, scale=2))
    assert_allclose(
        hashemi.Weibull(3).pdf(r), stats.weibull_min.pdf(r, 3, scale=(2 / 3 * special.gamma(2 / 3)) ** -0.5)
    )
    spread = stats.lognorm(nepers)
    assert_allclose(hashemi.LogNormal(6, spread.moment(2)).pdf(r), spread.pdf(r))
    mixed = integrate.quad_vec(lambda s: r / s**2 * np.exp(-(r**2) / (2 * s**2)) * spread.pdf(s), 1e-3, 100)[0]
    assert_allclose(hashemi.Suzuki(6, 2 * spread.moment(2)).pdf(r), mixed, rtol=1e-5)


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_each_law_is_consistent_and_is_recognised(law):
    r = np.linspace(0, 1e-4, 20_001)
    assert_allclose(integrate.cumulative_trapezoid(law.pdf(r), r), law.cdf(r[1:]), atol=1e-4)
    sample = law.sample(20_000, seed=1)
    best = hashemi.rank_amplitude_laws(sample)[0]
    assert type(best.law) is type(law)
    assert_allclose(astuple(best.law), astuple(law), rtol=0.05)
    assert best.ks_distance == pytest.approx(stats.kstest(sample, best.law.cdf).statistic)
    assert best.ks_distance < 0.01


def test_fits_agree_with_scipys():
    sample = hashemi.Rice(3).sample(3000)
    assert hashemi.Weibull.fit(sample).shape == pytest.approx(stats.weibull_min.fit(sample, floc=0)[0], rel=1e-3)
    assert hashemi.LogNormal.fit(sample).sigma_db == pytest.approx(np.std(20 * np.log10(sample)), rel=1e-3)
    assert hashemi.Rice.fit(sample).k_factor == pytest.approx(stats.rice.fit(sample, floc=0)[0] ** 2 / 2, rel=1e-3)


@pytest.mark.parametrize("law", [hashemi.Rice(1e4), hashemi.LogNormal(20), hashemi.Nakagami(0.5)], ids=repr)
def test_extreme_samples_fit_without_overflow(law):
    fits = {type(fit.law): fit for fit in hashemi.rank_amplitude_laws(law.sample(2000))}
    assert astuple(fits[type(law)].law)[0] == pytest.approx(astuple(law)[0], rel=0.1)
    assert all(np.isfinite(fit.bic) for fit in fits.values())


def test_decibels_are_not_amplitudes():
    with pytest.raises(InputError, match="not dB"):
        hashemi.rank_amplitude_laws([-60, -61, -70, -55, -58])


def test_phase_models():
    def turn(phases):
        return np.exp(1j * (phases[-1] - phases[0]))

    assert_allclose(turn(hashemi.plane_wave_phases(ONE_METRE, [0, 0.25], [0, 90, 180])), [1j, 1, -1j], atol=1e-9)
    assert_allclose(turn(hashemi.scatterer_phases(ONE_METRE, [(0, 0), (0.25, 0)], [(5, 0), (-5, 0)])), [1j, -1j])
    for samples in (2, 20):
        walk = hashemi.random_increment_phases(ONE_METRE, np.linspace(0, 0.25, samples), 20_000, spread=2)
        assert_allclose([turn(walk).mean(), np.exp(1j * walk[0]).mean()], [np.exp(-0.5), 0], atol=0.02)


def test_binned_responses_follow_the_discrete_delta_k_model():
    gains = hashemi.BinnedChannel(occupancy=0.4, k=1.5).draw(5000)
    before, after = gains[:, :-1] != 0, gains[:, 1:] != 0
    assert_allclose([after[before].mean(), after[~before].mean()], [0.6, 0.4], atol=0.01)
    assert np.mean(np.sum(np.abs(gains) ** 2, axis=1)) == pytest.approx(1, abs=0.03)


def test_default_route_has_the_surveys_office_statistics():
    model = hashemi.BinnedChannel()
    gains = model.along(1.1e9, np.arange(10_000) * 0.02)
    assert 20e-9 < np.mean([Taps(model.delay, row).rms_delay_spread() for row in gains[::50]]) < 30e-9
    level = np.log(np.abs(hashemi.BinnedChannel(occupancy=1).along(1.1e9, np.arange(10_000) * 0.02)))
    assert np.corrcoef(level[1:, 3], level[:-1, 3])[0, 1] == pytest.approx(0.8, abs=0.03)
    assert np.corrcoef(level[:, 3], level[:, 4])[0, 1] == pytest.approx(0.25, abs=0.05)
    present = gains[:, 1:] != 0
    assert np.mean(present[1:] == present[:-1]) > 0.85
    assert np.mean(present[500:] == present[:-500]) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    "draw",
    [
        lambda seed: hashemi.delta_k_arrivals(1e8, 1e-6, 2, 5e-9, seed=seed),
        lambda seed: hashemi.saleh_valenzuela(seed=seed).gain,
        lambda seed: hashemi.Suzuki(4).sample(5, seed=seed),
        lambda seed: hashemi.BinnedChannel().along(1e9, [0, 0.1], phases="random increment", seed=seed),
    ],
)
def test_the_seed_decides_the_draw(draw):
    assert np.array_equal(draw(1), draw(1))
    assert not np.array_equal(draw(1), draw(2))
