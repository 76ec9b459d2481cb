"""The classic service life limit, from a design mission profile and a load survey."""

from typing import TYPE_CHECKING

from onboard.shell.lazy import lazy_names

if TYPE_CHECKING:
    from groundstation.life.limits import service_life
    from groundstation.life.recognition import train_regimes

__all__ = ["service_life", "train_regimes"]
__getattr__ = lazy_names(__name__, service_life="limits", train_regimes="recognition")
