"""Measure the low-frequency noise of MOSFETs, and turn it into design numbers."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._analysis._extract import Batch, extract, extract_many, load
    from ._analysis._import import import_files
    from ._analysis._memory._campaign import Campaign
    from ._analysis._merge import merge
    from ._analysis._results import Results
    from ._bench._demo import Demo, demo
    from ._bench._doctor import Diagnosis, doctor
    from ._bench._dry_run import DryRun, dry_run
    from ._bench._emulate import emulate
    from ._bench._live import LiveResult, live
    from ._bench._open import check_drivers
    from ._bench._plan_source import Plan
    from ._bench._run import check, run
    from ._bench._status import RunStatus
    from ._bench._template import init
    from ._bench._workbench._measured import MeasuredPoint
    from ._bench._workbench._workbench import Workbench
    from ._output._design import design
    from ._output._export import export
    from ._output._plot import plot, save_plot
    from ._output._report import check_figure_path, write_report
    from ._output._samples import write_samples
    from ._output._spice import spice_card
    from ._output._unified import unified_card
    from ._single._fit import fit_file, fit_spectrum, fit_sweep, fit_sweep_file
    from ._single._psd import psd, psd_file
    from ._single._rtn import rtn, rtn_file
    from .data import (
        CheckResult,
        Design,
        DesignCheck,
        Estimate,
        FileListing,
        GainTable,
        ImpossibleBudgetError,
        InputError,
        Lorentzian,
        OperatingPoint,
        SizedTransistor,
        Specification,
        Spectrum,
        SpectrumFit,
        SpiceCard,
        Sweep,
        SweepFit,
        TelegraphFit,
        UnifiedCard,
        list_files,
        number_text,
    )
    from .instruments import BenchError

    __version__: str

__all__ = [
    "Batch",
    "BenchError",
    "Campaign",
    "CheckResult",
    "Demo",
    "Design",
    "DesignCheck",
    "Diagnosis",
    "DryRun",
    "Estimate",
    "FileListing",
    "GainTable",
    "ImpossibleBudgetError",
    "InputError",
    "LiveResult",
    "Lorentzian",
    "MeasuredPoint",
    "OperatingPoint",
    "Plan",
    "Results",
    "RunStatus",
    "SizedTransistor",
    "Specification",
    "Spectrum",
    "SpectrumFit",
    "SpiceCard",
    "Sweep",
    "SweepFit",
    "TelegraphFit",
    "UnifiedCard",
    "Workbench",
    "check",
    "check_drivers",
    "check_figure_path",
    "demo",
    "design",
    "doctor",
    "dry_run",
    "emulate",
    "export",
    "extract",
    "extract_many",
    "fit_file",
    "fit_spectrum",
    "fit_sweep",
    "fit_sweep_file",
    "import_files",
    "init",
    "list_files",
    "live",
    "load",
    "merge",
    "number_text",
    "plot",
    "psd",
    "psd_file",
    "rtn",
    "rtn_file",
    "run",
    "save_plot",
    "spice_card",
    "unified_card",
    "write_report",
    "write_samples",
]

# Names load on first use, so that `fetnoise --help` needs no numerical library.
_HOMES = {
    "._analysis._merge": ["merge"],
    "._analysis._memory._campaign": ["Campaign"],
    "._bench._plan_source": ["Plan"],
    "._bench._workbench._measured": ["MeasuredPoint"],
    "._bench._workbench._workbench": ["Workbench"],
    "._bench._open": ["check_drivers"],
    "._bench._demo": ["Demo", "demo"],
    "._output._design": ["design"],
    "._bench._doctor": ["Diagnosis", "doctor"],
    "._bench._emulate": ["emulate"],
    "._bench._status": ["RunStatus"],
    "._analysis._extract": ["Batch", "extract", "extract_many", "load"],
    "._output._export": ["export"],
    "._single._fit": ["fit_file", "fit_spectrum", "fit_sweep", "fit_sweep_file"],
    "._analysis._import": ["import_files"],
    "._bench._live": ["LiveResult", "live"],
    "._output._plot": ["plot", "save_plot"],
    "._single._psd": ["psd", "psd_file"],
    "._output._report": ["check_figure_path", "write_report"],
    "._analysis._results": ["Results"],
    "._single._rtn": ["rtn", "rtn_file"],
    "._bench._run": ["check", "run"],
    "._bench._dry_run": ["DryRun", "dry_run"],
    "._output._samples": ["write_samples"],
    "._output._spice": ["spice_card"],
    "._output._unified": ["unified_card"],
    "._bench._template": ["init"],
    ".data": [
        "FileListing",
        "list_files",
        "CheckResult",
        "Design",
        "DesignCheck",
        "GainTable",
        "Lorentzian",
        "OperatingPoint",
        "SizedTransistor",
        "Specification",
        "Spectrum",
        "SpectrumFit",
        "SpiceCard",
        "Sweep",
        "SweepFit",
        "TelegraphFit",
        "UnifiedCard",
        "Estimate",
        "ImpossibleBudgetError",
        "InputError",
        "number_text",
    ],
    ".instruments": ["BenchError"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("fetnoise")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
