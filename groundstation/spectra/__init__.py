"""Load spectra: describing the usage so far, and generating and forecasting more of it."""

from groundstation.spectra.backtest import compare_forecasts
from groundstation.spectra.description import describe
from groundstation.spectra.forecasting import SpectrumModel
from groundstation.spectra.history import LoadHistory
from groundstation.spectra.reading import read_history
from groundstation.spectra.vibration import vibration_factor

__all__ = [
    "LoadHistory",
    "SpectrumModel",
    "compare_forecasts",
    "describe",
    "read_history",
    "vibration_factor",
]
