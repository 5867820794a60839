import math

import numpy as np
import pytest
from scipy import integrate, special

from spectilt.dsp import differintegrate


def power_rule(t, power, order):
    """The Riemann-Liouville differintegral of t**power."""
    return math.gamma(power + 1) * special.rgamma(power + 1 - order) * t ** (power - order)


@pytest.mark.parametrize(("power", "order"), [(0, -0.5), (1, 0.5)])
def test_half_orders_hold_from_the_second_sample_to_the_millionth(power, order):
    t = np.arange(1_000_001) / 1000
    y = differintegrate(t**power, order, sample_rate_hz=1000)
    np.testing.assert_allclose(y[1:], power_rule(t[1:], power, order), rtol=1e-6)


@pytest.mark.parametrize("order", [-2, -1.999, -1.5, -1, -0.999, -0.2, 0.01, 0.8, 0.999, 1, 1.5, 2])
@pytest.mark.parametrize("power", [0, 1, 2])
def test_every_order_follows_the_power_rule_in_true_units(power, order):
    t = np.arange(20_000) / 48000
    y = differintegrate(t**power, order, sample_rate_hz=48000)
    expected = power_rule(t[100:], power, order)
    np.testing.assert_allclose(y[100:], expected, rtol=0.01, atol=0 if expected.any() else 1e-5)


@pytest.mark.parametrize("order", [-0.9, -0.5, -0.1, 0.1, 0.5, 0.9])
def test_noise_matches_the_direct_sum_of_ramps(order):
    x = np.random.default_rng(0).standard_normal(2000)
    n = np.arange(len(x), dtype=float)
    bends = np.diff(np.diff(x), prepend=0)
    expected = np.convolve(bends, power_rule(n[1:], 1, order))[: len(x) - 1]
    expected += x[0] * power_rule(n[1:], 0, order)
    np.testing.assert_allclose(differintegrate(x, order)[1:], expected, atol=1e-4 * expected.std())


def test_a_sine_turns_by_a_quarter_cycle_for_each_order():
    t = np.arange(40_000) / 2000
    y = differintegrate(np.sin(2 * np.pi * 5 * t), 0.5, sample_rate_hz=2000)
    expected = math.sqrt(10 * np.pi) * np.sin(2 * np.pi * 5 * t + np.pi / 4)
    np.testing.assert_allclose(y[-2000:], expected[-2000:], atol=0.005)


def test_whole_orders_are_the_ordinary_operations():
    x = np.random.default_rng(1).standard_normal(500)
    trapezoid = integrate.cumulative_trapezoid(x, dx=0.1, initial=0)
    for miss in (0, 1e-16, 1e-11, -1e-11):
        np.testing.assert_allclose(differintegrate(x, miss, 10)[1:], x[1:], atol=1e-7)
        np.testing.assert_allclose(differintegrate(x, -1 + miss, 10), trapezoid, atol=1e-7)
        np.testing.assert_allclose(differintegrate(x, 1 + miss, 10)[1:], 10 * np.diff(x), atol=1e-7)


@pytest.mark.parametrize("order", [-1.5, 0, 0.5])
def test_channels_are_apart_and_the_input_is_left_alone(order):
    x = np.random.default_rng(2).standard_normal((300, 3))
    original = x.copy()
    y = differintegrate(x, order)
    np.testing.assert_allclose(y[:, 1], differintegrate(x[:, 1], order), rtol=1e-12)
    y += 1
    np.testing.assert_array_equal(x, original)


@pytest.mark.parametrize("shape", [(0,), (1,), (0, 2), (1, 2), (2,)])
@pytest.mark.parametrize("order", [-1.5, 1.5])
def test_the_shortest_signals_keep_their_shape(shape, order):
    y = differintegrate(np.ones(shape, dtype=np.int16), order, axis=0)
    assert y.shape == shape and y.dtype == np.float64 and np.isfinite(y).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 2.1), "order must be a number from -2 to 2"),
        (([1, 2], 0.5, 0), "sample_rate_hz must"),
        (([1, math.nan], 0.5), "x must be finite"),
        (([1j, 2], 0.5), "x must be real"),
        ((np.ones((2, 2, 2)), 0.5), "shape"),
        (("text", 0.5), "x must be real"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        differintegrate(*arguments)
