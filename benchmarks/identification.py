"""ARIMA identification beside statsmodels: python -m benchmarks.identification [LABEL...]

statsmodels' fits are slow, so it refits only the published models named (by default 7, of orders 5 and 9).
"""

import sys
import time
import warnings

import numpy as np
from statsmodels.tsa import stattools
from statsmodels.tsa.arima.model import ARIMA

from pipeline.arima.identify import identify
from pipeline.arima.published import PUBLISHED
from pipeline.arima.statistics import ADF_CRITICAL, acf, dickey_fuller
from tests.pipeline.arima.series import LOW_ORDERS, arma, excess_error, fit, pacf, tentative

SEEDS = range(500, 510)


def timed(function, *arguments):
    start_s = time.process_time()
    return function(*arguments), time.process_time() - start_s


def statistics():
    series = [arma(model.ar, model.ma, SEEDS[0]).cumsum() for model in PUBLISHED.models]
    for name, difference in {
        "ACF": lambda x: acf(x, 25) - stattools.acf(x, nlags=25),
        "PACF": lambda x: pacf(x, 25) - stattools.pacf(x, 25, method="ywm"),
        "Dickey-Fuller": lambda x: dickey_fuller(x, 32)[0] - stattools.adfuller(x, 32, autolag=None)[0],
    }.items():
        print(f"{name}: at most {np.abs([difference(x) for x in series]).max():.0e} from statsmodels")


def orders():
    cases = [(order, arma(*model, seed)) for order, model in LOW_ORDERS.items() for seed in SEEDS]
    scan, esacf = np.sum([[found[:1] == (order,) for found in tentative(x)] for order, x in cases], axis=0)
    print(f"The known orders come first, of {len(cases)} series: SCAN {scan}, ESACF {esacf}")
    some = [arma(*model, seed) for seed, model in enumerate([*LOW_ORDERS.values()] * 5, SEEDS.stop)]
    for d, series in enumerate((some, np.cumsum(some, axis=1))):
        print(f"d = {d} is found in {sum(identify([x], '').model.d == d for x in series)} of {len(some)}")
    walks = (arma(*model, seed).cumsum() for seed, model in enumerate([*LOW_ORDERS.values()] * 125, 1000))
    missed = np.mean([dickey_fuller(y, 32)[0] < ADF_CRITICAL for y in walks])
    print(f"The test alone misses the unit root in {missed:.1%} of 1000 integrated series (its level: 1%)")


def refits(peer_labels):
    print("Refits (targets: excess error at most 2%, 20 times faster than statsmodels)")
    excesses = []
    for model in PUBLISHED.models:
        p, q = len(model.ar) - 1, len(model.ma) - 1
        series = [arma(model.ar, model.ma, seed) for seed in SEEDS]
        fits, times_s = zip(*(timed(fit, x, p, q) for x in series), strict=True)
        excess = [excess_error(model, *each) for each in fits]
        excesses += excess
        print(
            f"  {model.label} ({p}, {q}): mean {np.mean(excess):.2%}, worst {max(excess):.2%}, "
            f"{np.mean(times_s) * 1000:.0f} ms"
        )
        if model.label in peer_labels:
            peer, peer_s = timed(ARIMA(series[0], order=(p, 0, q), trend="n").fit)
            print(
                f"    statsmodels on the first series: "
                f"{excess_error(model, peer.polynomial_ar, peer.polynomial_ma):.2%} in {peer_s:.2f} s, "
                f"{peer_s / times_s[0]:.0f} times our time; ours {excess[0]:.2%}"
            )
    print(f"  Within 2%: {np.sum(np.array(excesses) <= 0.02)} of {len(excesses)}")


def searches():
    times_s, excess = [], []
    for model in PUBLISHED.models:
        found, time_s = timed(identify, [arma(model.ar, model.ma, SEEDS[0], 65_536).cumsum()], model.label)
        times_s.append(time_s)
        excess.append(excess_error(model, found.model.ar, found.model.ma, found.model.d))
    print(
        f"Whole search on 65,536 samples: at most {max(times_s):.2f} s (target: under one (5, 9) "
        f"fit of statsmodels); excess error {np.mean(excess):.1%}, worst {max(excess):.1%}"
    )


def main():
    warnings.filterwarnings("ignore", module="statsmodels")
    warnings.filterwarnings("ignore", "adfuller currently returns")
    statistics()
    orders()
    refits(sys.argv[1:] or ["7"])
    searches()


if __name__ == "__main__":
    main()
