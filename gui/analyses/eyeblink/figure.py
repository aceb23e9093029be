"""Eyeblink trials beside their components."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gui.wording import BLUE, VERMILION
from pipeline.eyeblink.events import EyeblinkTrial
from pipeline.eyeblink.potential import mass_potential, summed

SHOWN = 12
SEPARATE = 60


def trials_figure(trials: Sequence[EyeblinkTrial], units: Mapping[str, str]) -> Figure:
    """The first trials that could be analysed: trace and model on the left, components on the right."""
    shown = [trial for trial in trials if trial.trace][:SHOWN]
    figure = Figure(figsize=(10, 0.8 + 1.9 * len(shown)), layout="constrained")
    figure.suptitle(f"Fragmentary decomposition: {len(shown)} of {len(trials)} trials")
    grid = figure.subplots(len(shown), 2, squeeze=False)
    for trial, (whole, parts) in zip(shown, grid, strict=True):
        draw_trial(trial, units[trial.channel], whole)
        for each in trial.components[:SEPARATE]:
            own = each.psi_s + each.rho_s * np.linspace(0, 5, 80)
            parts.plot(
                1000 * own, mass_potential(own, each.kappa, each.rho_s, each.psi_s), color=BLUE, linewidth=1
            )
        count = len(trial.components)
        parts.set_title(
            f"{count} components" if count <= SEPARATE else f"The first {SEPARATE} of {count}", fontsize=10
        )
    grid[0, 0].legend(loc="upper right", fontsize=8)
    grid[-1, 1].set_xlabel("Time from the trial's start (ms)")
    return figure


def draw_trial(trial: EyeblinkTrial, unit: str, axes: Axes) -> None:
    t = trial.trace_start_s + trial.trace_step_s * np.arange(len(trial.trace))
    model = summed(trial.components, t)
    axes.plot(1000 * t, trial.trace, color=VERMILION, linewidth=1, label="EMG")
    axes.plot(1000 * t, model, "k:", linewidth=1.2, label="Model")
    if trial.startle and trial.startle.onset_latency_s is not None:
        axes.axvline(1000 * trial.startle.onset_latency_s, color="grey", linewidth=0.8, label="Onset")
    title = f"{trial.channel} at {trial.onset_s:g} s: {trial.explained:.1%} explained"
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.set_ylabel(unit or "As in the file", parse_math=False)
    axes.set_xlabel("Time from the trial's start (ms)")
