"""The base class of configuration sections."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the configuration file: immutable, with no unknown key and no NaN."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def misplaced(cls, parents: list[str], key: str, *, has_namesake: bool) -> str:
        """Of a whole configuration: where a key belongs that is unknown under `parents`; empty if nowhere.

        `has_namesake` says that a key there is spelt almost so, or is called so by another program.
        """
        return "it belongs at the top, above every section" * (key in cls.model_fields and not has_namesake)
