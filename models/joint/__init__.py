"""Joint default of a name and its protection seller, read from the CDS-bond basis.

After Pianeti, Giacometti and Acerbis (2011). All probabilities are risk-neutral.
"""

from hazardline.models.joint.benchmark import Benchmark, independent_benchmark
from hazardline.models.joint.liquidity import liquidity_trend
from hazardline.models.joint.probabilities import JointDefault, joint_default

__all__ = ["Benchmark", "JointDefault", "independent_benchmark", "joint_default", "liquidity_trend"]
