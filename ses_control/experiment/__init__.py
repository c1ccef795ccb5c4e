"""Experiments: what to prepare, play and measure, as a file or from Python."""

from ses_control.experiment.compiled import CompiledExperiment, Component, compile_experiment
from ses_control.experiment.evolution import Evolution, compile_evolution
from ses_control.experiment.loading import load_experiment
from ses_control.experiment.model import Experiment
from ses_control.experiment.sweep import Axis

__all__ = [
    "Axis",
    "CompiledExperiment",
    "Component",
    "Evolution",
    "Experiment",
    "compile_evolution",
    "compile_experiment",
    "load_experiment",
]
