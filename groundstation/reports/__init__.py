"""Self-contained HTML pages on a model, a fleet or a part."""

from groundstation.reports.bundle import model_report
from groundstation.reports.card import log_card
from groundstation.reports.fleet import fleet_report
from groundstation.reports.part import part_report

__all__ = ["fleet_report", "log_card", "model_report", "part_report"]
