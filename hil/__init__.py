"""Hardware in the loop: a simulated helicopter, replay and the demo."""

from typing import TYPE_CHECKING

from onboard.shell.lazy import lazy_names

if TYPE_CHECKING:
    from hil.replaying import replay

__all__ = ["replay"]
__getattr__ = lazy_names(__name__, replay="replaying")
