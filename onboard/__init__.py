"""The monitor that flies: link, bundle, damage accounts and ledger."""

import os
from typing import TYPE_CHECKING

from onboard.shell.errors import InputError
from onboard.shell.lazy import lazy_names

if TYPE_CHECKING:
    from onboard.bundle import Bundle, load_bundle
    from onboard.monitor import Monitor
    from onboard.signals import Signals
    from onboard.status import read_status

# Unless this is set before it loads, onnxruntime queues usage events on disk and uploads them.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__all__ = ["Bundle", "InputError", "Monitor", "Signals", "load_bundle", "read_status"]
__getattr__ = lazy_names(
    __name__,
    Bundle="bundle",
    Monitor="monitor",
    Signals="signals",
    load_bundle="bundle",
    read_status="status",
)
