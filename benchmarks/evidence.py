"""The verdict and the change under repeated looks, on return times: python -m benchmarks.evidence [PLOT.png]

No constant was chosen on these seeds. docs/validation/return-times.md gives the method.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from drivers.formats.documents.protocols.reader import read_protocol
from pipeline import registry
from pipeline.brv import processor
from pipeline.brv.detection_errors import allow_for_errors
from pipeline.brv.events import MIXTURE_ODDS
from pipeline.brv.families import MIXTURES, PEAKS, rank
from pipeline.brv.sample import MIN_SD_S, Sample
from pipeline.brv.verdict import MIN_RETURN_TIMES, evidence_of, extra_margin
from pipeline.change.visit import Course
from pipeline.shaping.target import USUAL, plausible
from tests.pipeline.brv.trains import CONTROLS, PATIENT, damaged

SEED, VISITS, CONTROL_DRAWS = 91_000, 200, 40
VISIT_S = 900
FIRST_MARGIN = 2.5
"""What a mixture needed in AICc in release 0.1."""


def weibull_s(rng):
    return PATIENT.draw(rng, 1500)


def irregular_coughs_s(rng):
    """Every 50 s, for 4 s, the doublets come at any time."""
    times_s = [0.0]
    for usual_s in weibull_s(rng):
        times_s.append(times_s[-1] + (rng.uniform(0.25, 1.6) if times_s[-1] % 50 > 46 else usual_s))
    return np.diff(times_s)


def noisy_coughs_s(rng):
    """Every 50 s, for 4 s, half are missed and false ones come three a second."""
    times_s = np.cumsum(weibull_s(rng))
    false_s = [start_s + np.cumsum(rng.uniform(0.2, 0.45, 12)) for start_s in range(46, VISIT_S, 50)]
    seen = (times_s % 50 < 46) | (rng.random(len(times_s)) < 0.5)
    return np.diff(np.sort(np.concatenate([times_s[seen], *false_s])))


PATIENTS = {
    "Weibull": weibull_s,
    "Irregular coughs": irregular_coughs_s,
    "Noisy coughs": noisy_coughs_s,
    "A drift of 20%": lambda rng: weibull_s(rng) * np.linspace(1, 1 + rng.choice([-0.28, 0.28]), 1500),
    "A sway of 10%": lambda rng: weibull_s(rng) * (1 + 0.1 * np.sin(np.arange(1500) / 25)),
    "One normal": lambda rng: rng.normal(0.84, 0.1, 1500),
}


def odds(x_s):
    return evidence_of(x_s).mixture_odds


def first_margin(x_s):
    """The largest margin at which release 0.1 would say `mixture`."""
    sample = allow_for_errors(Sample.of(x_s).pooled(MIN_SD_S / 2))
    return rank(sample, PEAKS)[0].aicc - rank(sample, MIXTURES)[0].aicc - extra_margin(sample)


def highest_shown(x_s, measure):
    """Live, two refits in a row must agree. The final fit stands alone."""
    sizes = [processor.FIRST_FIT]
    while sizes[-1] <= len(x_s):
        sizes.append(sizes[-1] + max(processor.REFIT_STEP, int(processor.REFIT_GROWTH * sizes[-1])))
    looks = np.array([measure(x_s[:n]) for n in sizes[:-1] if n >= MIN_RETURN_TIMES])
    return max(np.minimum(looks[1:], looks[:-1]).max(), measure(x_s))


def change(x_s):
    """The brv protocol's phases, with its training cut short by the end of the visit."""
    protocol = read_protocol("brv")
    phases = np.searchsorted(np.cumsum([phase.duration_s for phase in protocol.phases]), np.cumsum(x_s))
    course = Course(protocol, registry.source(protocol.source))
    for phase in np.unique(phases):
        course.add_return_times(phase, x_s[phases == phase])
    return course.change("a", USUAL.for_mean(plausible(x_s[phases == 0]).mean())).verdict


def visit(name, seed):
    rng = np.random.default_rng([SEED, list(PATIENTS).index(name), seed])
    x_s = damaged(rng, PATIENTS[name](rng))
    x_s = x_s[np.cumsum(x_s) <= VISIT_S]
    return highest_shown(x_s, odds), highest_shown(x_s, first_margin) if name == "Weibull" else 0, change(x_s)


def control(seed):
    rng, row = np.random.default_rng([SEED, len(PATIENTS), seed]), CONTROLS[seed % len(CONTROLS)]
    x_s = damaged(rng, row.draw(rng, row.n))
    return odds(x_s), first_margin(x_s)


def plot(false, found, path):
    from matplotlib.figure import Figure

    from gui.reports.figures import save
    from gui.wording import BLUE, VERMILION

    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.add_subplot()
    axes.fill_between([0, 5], 75, 100, color="0.9", lw=0)
    rules = (
        ("The odds of a mixture", MIXTURE_ODDS, BLUE),
        ("Release 0.1: a margin in AICc", FIRST_MARGIN, VERMILION),
    )
    for column, (label, chosen, colour) in enumerate(rules):
        levels = np.sort(np.append(false[:, column], found[:, column]))
        levels = np.append(levels[levels > (column == 0)], chosen)
        x, y = (100 * (each[:, column] >= levels[:, None]).mean(axis=1) for each in (false, found))
        axes.plot(x[:-1], y[:-1], color=colour, label=label)
        axes.plot(x[-1], y[-1], "o", color=colour)
    axes.set(xlim=(-0.5, 50), ylim=(50, 95), ylabel="Controls found (%)")
    axes.set_xlabel("Unchanged Weibull visits that ever show a mixture (%)")
    axes.legend(frameon=False, loc="lower right")
    save(figure, path)


def main():
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(control, range(CONTROL_DRAWS * len(CONTROLS)), chunksize=20)))
        print(
            f"{len(found)} controls at their own n: {np.mean(found[:, 0] >= MIXTURE_ODDS):.1%} found "
            f"(target 75%; release 0.1 {np.mean(found[:, 1] >= FIRST_MARGIN):.1%})"
        )
        rows = (found[:, 0] >= MIXTURE_ODDS).reshape(-1, len(CONTROLS)).mean(axis=0)
        print(
            "  "
            + ", ".join(
                f"{row.subject} {row.site} {share:.0%}" for row, share in zip(CONTROLS, rows, strict=True)
            )
        )
        print(
            f"{VISITS} unchanged visits each. Targets, but for the normal: at most 5% mixture, and 5% towards"
        )
        for name in PATIENTS:
            *highest, verdicts = zip(
                *pool.map(visit, [name] * VISITS, range(VISITS), chunksize=10), strict=True
            )
            ours, first = np.array(highest)
            peer = f" (release 0.1 {np.mean(first >= FIRST_MARGIN):.1%})" * (name == "Weibull")
            told = Counter(verdicts)
            print(
                f"  {name}: ever mixture {np.mean(ours >= MIXTURE_ODDS):.1%}{peer}; "
                f"towards {told['towards'] / VISITS:.1%}, away {told['away'] / VISITS:.1%}",
                flush=True,
            )
            if peer and sys.argv[1:]:
                plot(np.transpose(highest), found, Path(sys.argv[1]))


if __name__ == "__main__":
    main()
