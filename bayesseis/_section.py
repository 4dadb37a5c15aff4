"""The base class of configuration sections."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the configuration file: immutable, with no unknown key and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
