"""One verdict on a fit, or on a result that comes from one."""

from spatialcore.analysis.assessment.judge import assess
from spatialcore.analysis.assessment.records import Assessment, Concern

__all__ = ["Assessment", "Concern", "assess"]
