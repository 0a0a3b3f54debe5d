"""Figures and self-contained HTML pages, for a run or a study."""

from .page import figures, report, save_figures

__all__ = ["figures", "report", "save_figures"]
