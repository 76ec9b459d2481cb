"""What a trained model is, and how it does on measured flights."""

from typing import TYPE_CHECKING

from onboard.shell.lazy import lazy_names

if TYPE_CHECKING:
    from groundstation.models.calibration import calibrate
    from groundstation.models.evaluation import evaluate
    from groundstation.models.rvm import RelevanceVectorClassifier

__all__ = ["RelevanceVectorClassifier", "calibrate", "evaluate"]
__getattr__ = lazy_names(
    __name__, RelevanceVectorClassifier="rvm", calibrate="calibration", evaluate="evaluation"
)
