"""Every number in the built-in lessons' words, against what the window would show."""

import math
import re
import tomllib

import numpy as np
import pytest

from spectilt.app.learn.charts.views import AutoScaler, chart_of
from spectilt.app.learn.lessons import BUILT_IN_LESSONS, read_lesson
from spectilt.app.learn.pole_zero_array import PoleZeroArray
from spectilt.dsp.native import layouts

FIRST, SECOND = (read_lesson(path).steps for path in BUILT_IN_LESSONS.values())
STEPS = {step.title: step for step in (*FIRST, *SECOND)}
WORDS = {
    step["title"]: step
    for path in BUILT_IN_LESSONS.values()
    for step in tomllib.loads(path.read_text(encoding="utf-8"))["step"]
}
PER_ALPHA = 20 * math.log10(2)


def curve(settings, name="Filter", subplot=0):
    (series,) = (each for each in chart_of(settings).subplots[subplot].series if each.name == name)
    return series.x, series.y


def at(hz, x, y):
    return np.interp(np.log(hz), np.log(x), y)


def aim(settings, **changes):
    hz, level_db = curve(settings.changed(view="bode", **changes), "Ideal")
    return (np.diff(level_db) / np.diff(np.log2(hz))).item()


def last_slope(settings, **changes):
    return PER_ALPHA * PoleZeroArray(settings.changed(**changes)).slope(np.array(1e9)).item()


def step_db(settings, **changes):
    array = PoleZeroArray(settings.changed(**changes))
    return 20 * math.log10(abs(array.response(np.array(1e12), slice(1))))


def worst(settings, **changes):
    return abs(chart_of(settings.changed(**changes)).subplots[0].annotations[0].y)


def ripple(ratio, alpha=-0.5):
    """The formula of "Density and ripple"."""
    height = PER_ALPHA * 4 * math.pi * abs(math.sin(math.pi * alpha)) / math.log(ratio)
    return height * math.exp(-(math.pi**2) / math.log(ratio))


def off_db(settings, name, **changes):
    hz, error_db = curve(settings.changed(**changes), name, -1)
    return np.abs(error_db[(hz > 19.999) & (hz < 20000.001)]).max()


def goal(s):
    level_db = at([1000, 2000, 4000], *curve(s.changed(alpha=0.5)))
    assert level_db[0] == pytest.approx(0, abs=0.01)
    return [aim(s, alpha=0.5), 0.5, level_db[1], 1, level_db[2]]


def not_exact(s):
    far = max(abs(last_slope(s, order=order)) for order in range(2, 9))
    return [8, at(250, *curve(s.changed(order=8))), far]


def one_pole(s):
    misses = []
    for each in s, s.changed(first_pole_hz=1000):
        hz = each.first_pole_hz
        misses.append(at(hz, *curve(each, "Stick diagram")) - at(hz, *curve(each)))
    assert misses[0] == pytest.approx(misses[1], abs=0.01)
    return [-last_slope(s), 1, misses[1], last_slope(s, first_pole_hz=1000) / PER_ALPHA]


def one_pair(s):
    return [s.ratio, step_db(s), step_db(s, alpha=-0.25), -step_db(s, alpha=-1)]


def repeating(s):
    fall_db = -np.diff(at([562, 5620], *curve(s.changed(order=4)))).item()
    return [fall_db, math.log2(10), step_db(s) / math.log2(10)]


def constant_phase(s):
    phases = [at(1000, *curve(s.changed(order=11, alpha=alpha))) for alpha in (-0.5, -0.25)]
    return [11, *phases, PER_ALPHA, phases[0] / s.alpha]


def oustaloup(s):
    turned = s.changed(alpha=0.5)
    assert turned.design.poles == pytest.approx(s.design.zeros)
    assert turned.design.zeros == pytest.approx(s.design.poles)
    return [at(1, *curve(turned))]


def pink(s):
    pink_db = at([100, 1000, 10000], *curve(s.changed(alpha=-0.5)))
    assert np.diff(pink_db) == pytest.approx(-10, abs=0.02)
    return [-0.5, pink_db[0] - pink_db[1]]


def sliding(s):
    pulses, quarter = curve(s, "Pulse train")[1], s.changed(alpha=-0.25)
    mean = at(np.geomspace(s.low_hz, s.high_hz, 100_000), *curve(quarter, "Pulse train")).mean()
    assert np.array_equal(quarter.design.poles, s.design.poles)
    duty = mean / pulses.min()
    return [pulses.min(), pulses.max(), 100 * duty, -duty, aim(quarter)]


def density(s):
    for ratio, alpha in (10, -0.5), (5, -0.5), (5, 0.3):
        assert worst(s, ratio=ratio, alpha=alpha) == pytest.approx(ripple(ratio, alpha), rel=0.02)
    return [s.ratio, 5, worst(s), worst(s, ratio=5), worst(s) / worst(s, ratio=5)]


def the_error(s):
    return [worst(s), worst(s, order=2 * s.order)]


def guards(s):
    return [0.1, worst(s, guard=1), worst(s, guard=2)]


def too_many_guards(s):
    return [worst(s), worst(s, guard=3)]


def conjecture(s):
    middles = set()
    for order in s.order, 24:
        hz, error = curve(s.changed(order=order))
        low_hz, high_hz = s.changed(order=order, guard=5).design.band_hz
        size = np.abs(error[(hz >= low_hz) & (hz <= high_hz)])
        peaks = size[1:-1][(size[1:-1] > size[:-2]) & (size[1:-1] > size[2:])]
        middles.update(peaks.round(4))
    return [*middles]


def missing_pairs(s):
    """The plotted series, against the slope of the pairs of a real array."""
    longer = PoleZeroArray(s.changed(ratio=2, first_pole_hz=0.001, order=21))
    far_hz = np.array(1000 * longer.poles_hz[-1])
    terms = np.array([longer.slope(far_hz, slice(k, k + 1)) for k in range(21)])[::-1]
    percent = 100 * terms / terms[0]
    drawn = curve(s.changed(ratio=2), "Sum so far")[1]
    assert drawn == pytest.approx(np.cumsum(percent)[: len(drawn)], rel=1e-4)
    return [*np.round(percent[1:4], 3), percent[1:].sum()]


def folding(s):
    array, folded = PoleZeroArray(s), PoleZeroArray(s.changed(fold_ends=True))
    p, q = array.poles_hz[0], array.zeros_hz[0]
    by_formula = math.sqrt(p**2 + (q**2 - p**2) / (1 - array.ratio**-2))
    assert folded.zeros_hz[0] == pytest.approx(by_formula, rel=1e-4)
    p, q = array.poles_hz[-1], array.zeros_hz[-1]
    by_formula = (p**-2 + (q**-2 - p**-2) / (1 - array.ratio**-2)) ** -0.5
    assert folded.zeros_hz[-1] == pytest.approx(by_formula, rel=1e-3)
    assert (folded.zeros_hz > array.zeros_hz)[[0, -1]].all()  # "both move up"
    assert worst(s, fold_ends=True, guard=0) > 0.5  # "still needs guards"
    endless = worst(s, ratio=array.ratio, order=30, guard=8)
    assert worst(s, fold_ends=True) < 1.1 * endless  # "all but the ripple"
    return [worst(s), worst(s, fold_ends=True)]


def planes(s):
    s_plane, _, before = (subplot.roots.poles for subplot in chart_of(s).subplots)
    after = chart_of(s.changed(sample_rate_hz=250)).subplots[2].roots.poles
    assert after == pytest.approx((500 - s_plane) / (500 + s_plane))
    assert (after < before).all() and after.min() > -1
    return [250, after.min()]


def warped_hz(hz, rate_hz):
    return rate_hz / math.pi * np.tan(math.pi * hz / rate_hz)


def going_digital(s):
    s = s.changed(sample_rate_hz=44100)
    array, hat_hz = PoleZeroArray(s), warped_hz(np.array(20000), s.sample_rate_hz)
    plain = array.digital("plain", s.sample_rate_hz)
    assert plain.response(20000) == pytest.approx(array.response(hat_hz))
    return [44.1, 20, hat_hz / 1000, -at(20000, *curve(s, "Plain", 1))]


def prewarping(s):
    array, rate_hz = PoleZeroArray(s), s.sample_rate_hz
    poles = array.digital("prewarped", rate_hz).poles
    raised = -math.tau * warped_hz(array.poles_hz[: len(poles)], rate_hz)
    assert poles == pytest.approx((2 * rate_hz + raised) / (2 * rate_hz - raised))
    return [off_db(s, "Prewarped"), 96, off_db(s, "Prewarped", sample_rate_hz=96000)]


def refinement(s):
    own = layouts.MAX_ORDER
    more = 2 * len(PoleZeroArray(s).digital("refined", s.sample_rate_hz).sos) - own
    return [own, more, 5, off_db(s, "Analog"), off_db(s, "Analog", guard=5), off_db(s, "Spectilt")]


def bending(s):
    slopes = curve(s.changed(bend_alpha=0.5), "Both")
    assert at([30, 15000], *slopes) == pytest.approx([-PER_ALPHA / 2, 0], abs=0.02)
    return [0.5, at(s.bend_hz, *slopes)]


def half_derivative(s):
    cycles, whole = curve(s)
    late = cycles > 0.05
    half = curve(s.changed(alpha=0.5))[1][late]
    assert half == pytest.approx((math.pi * math.tau * cycles[late]) ** -0.5, rel=0.03)
    return [round(np.abs(whole[late]).max(), 2), 1]


CLAIMS = {
    "The goal: any slope": goal,
    "One pole": one_pole,
    "A pole and a zero": one_pair,
    "Repeat the pair": repeating,
    "Sliding the zeros": sliding,
    "No filter is exact": not_exact,
    "A constant phase": constant_phase,
    "Oustaloup’s array": oustaloup,
    "Pink noise": pink,
    "Half a derivative": half_derivative,
    "The error": the_error,
    "Guard pairs": guards,
    "Too many guards": too_many_guards,
    "Density and ripple": density,
    "Equal waves": conjecture,
    "The missing pairs": missing_pairs,
    "Folding the ends": folding,
    "The two planes": planes,
    "Going digital": going_digital,
    "Prewarping": prewarping,
    "Spectilt’s filter": refinement,
    "Bending a slope": bending,
}


@pytest.mark.parametrize("title", STEPS)
def test_each_number_is_right_to_its_last_digit(title):
    """In order: those of the text and the task outside formulas, and all of the answer's."""
    words = WORDS[title]
    prose = re.sub(r"\$[^$]*\$", "", f"{words['text']} {words['try']}") + words["answer"]
    stated = re.findall(r"(?<!\w)-?\d+(?:\.\d+)?", prose.replace("−", "-"))
    for text, value in zip(stated, CLAIMS[title](STEPS[title].settings), strict=True):
        assert round(float(value), len(text.partition(".")[2])) == float(text), stated


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_each_step_is_complete_and_credits_the_paper_or_us(step):
    assert step.text and step.formula and step.task and step.answer and step.controls
    assert step.demonstration
    assert re.search(
        r"(?s)[Pp]aper: .*sections? [IVX]+|^Ours|^Oustaloup", WORDS[step.title]["source"]
    )


def charts_of(step):
    """From the question to the answer, as the window draws them."""
    scaler = AutoScaler()
    scaler.reset(step.all_settings)
    return [
        scaler.chart(step.settings_at(at), None, step.frozen_at(at), step.framing_at(at))
        for at in range(step.last_stage + 1)
    ]


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
def test_the_axes_hold_still_and_the_answer_has_all_its_marks_in_sight(step):
    charts = charts_of(step)
    axes = [[(subplot.x, subplot.y) for subplot in chart.subplots] for chart in charts]
    assert all(each == axes[0] for each in axes)
    shown, answered = (chart.subplots[-1] for chart in charts[-2:])
    marks = answered.annotations[len(shown.annotations) :]
    assert len(marks) == len(step.framing.marks_hz)
    assert all(answered.x.limits[0] < mark.x < answered.x.limits[1] for mark in marks)


@pytest.mark.parametrize(
    ("title", "difference"),
    [("One pole", 3.01), ("Too many guards", 0.012), ("Folding the ends", 0.027)],
)
def test_a_difference_that_is_asked_about_takes_a_tenth_of_the_axis(title, difference):
    assert difference > 0.1 * np.ptp(charts_of(STEPS[title])[-1].subplots[-1].y.limits)


@pytest.mark.parametrize(
    ("steps", "pattern", "title"),
    [
        (FIRST, r"(?i)stick|pole|×", "One pole"),
        (FIRST, r"zero|○|ratio", "A pole and a zero"),
        (FIRST, r"(?i)array|band|ideal|N =", "Repeat the pair"),
        (FIRST, r"(?i)phase", "A constant phase"),
        (FIRST, r"(?i)pink", "Pink noise"),
        (FIRST, r"(?i)guard|fold|nyquist", None),
        (SECOND, r"(?i)guard", "Guard pairs"),
        (SECOND, r"(?i)fold", "Folding the ends"),
        (SECOND, r"Nyquist", "Going digital"),
        (SECOND, r"(?i)prewarp", "Prewarping"),
        (SECOND, r"Spectilt", "Spectilt’s filter"),
    ],
)
def test_nothing_is_named_or_drawn_before_its_step(steps, pattern, title):
    def on_show(step):
        words = [WORDS[step.title][key] for key in ("title", "text", "try", "answer")]
        for chart in charts_of(step):
            words += chart.title, chart.summary
            for plot in chart.subplots:
                words += plot.title, "×" * bool(plot.roots), "band" * bool(plot.band)
                words += [each.name for each in plot.series] + [a.text for a in plot.annotations]
        return " ".join(words)

    assert next((s.title for s in steps if re.search(pattern, on_show(s))), None) == title
