"""The models by name. One listed here is fitted daily, and can be filtered if it has dynamics."""

from collections.abc import Mapping
from types import MappingProxyType

from hazardline.models.intensity import cir, gamma_ou, ig_ou, sato_gamma, vg_ou
from hazardline.models.intensity.model import IntensityModel

_ALL = (cir.CIR, gamma_ou.GAMMA_OU, ig_ou.IG_OU, vg_ou.VG_OU, sato_gamma.SATO_GAMMA)

MODELS: Mapping[str, IntensityModel] = MappingProxyType({model.name: model for model in _ALL})
