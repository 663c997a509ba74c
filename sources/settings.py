"""Settings for reading and fetching."""

from pydantic import BaseModel, ConfigDict, Field


class _Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class ReadSettings(_Model):
    """How files are read."""

    encoding: str | None = Field(None, description="Encoding of text files that carry no mark.")


class Source(_Model):
    """A vendor file, mapped onto a canonical input."""

    file: str = Field(description="The file, relative to the data folder.")


class FetchSettings(_Model):
    """Public series to download."""

    before_scheduled_run: bool = Field(False, description="The scheduled job fetches before it runs.")
