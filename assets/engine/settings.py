"""The base of every group of settings. Each step declares the sections it uses.

A whole section is called `settings` wherever it is passed, and an entry within one `options`.
"""

from typing import ClassVar

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """Settings in which a misspelt key is an error. Every field needs a description: the manual prints it."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Section(Options):
    """One `[section]` of hazardline.toml. Every field has a default."""

    section: ClassVar[str]
