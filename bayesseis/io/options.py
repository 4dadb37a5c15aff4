"""What a user may say of any file, where the file does not. Each family of formats adds keys of its own."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, field_validator

from bayesseis._section import Section
from bayesseis.io.files import quoted
from bayesseis.io.tables.header import unit_of
from bayesseis.io.tables.table import SKIP


def _lower(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


ANY_CASE = BeforeValidator(_lower)

Latitude = Annotated[Literal["geographic", "geocentric"] | None, ANY_CASE]
ANY_SPELLING = BeforeValidator(lambda given: unit_of(given) or given if isinstance(given, str) else given)


class FileOptions(Section):
    QUANTITIES: ClassVar[tuple[str, ...]] = ()

    columns: tuple[str, ...] | dict[str, str] | None = None
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    @field_validator("columns", mode="before")
    @classmethod
    def _check_columns(cls, given: Any) -> Any:
        if given is None:
            return None
        labels = list(given.values()) if isinstance(given, dict) else given
        if not isinstance(labels, list | tuple) or not labels or not all(isinstance(label, str) for label in labels):
            raise ValueError(f'give a list of names in quotes, such as ["{cls.QUANTITIES[0]}", "{cls.QUANTITIES[1]}"]')
        names = [name.strip().lower() for name in given]
        for name in names:
            if name not in (*cls.QUANTITIES, SKIP):
                raise ValueError(f"{quoted(name)} is not a column; choose from {', '.join(cls.QUANTITIES)} and {SKIP}")
            if name != SKIP and names.count(name) > 1:
                raise ValueError(f"{name} is named twice; name each column once")
        return dict(zip(names, labels, strict=True)) if isinstance(given, dict) else names

    @field_validator("where", mode="before")
    @classmethod
    def _check_where(cls, given: Any) -> Any:
        if isinstance(given, dict):
            lists = {key: value if isinstance(value, list | tuple) else [value] for key, value in given.items()}
            if all(values and all(isinstance(v, str | int | float) for v in values) for values in lists.values()):
                return {key: [str(value).strip() for value in values] for key, values in lists.items()}
        raise ValueError('give each column a value or a list of values, such as where = { station = "Z16A" }')
