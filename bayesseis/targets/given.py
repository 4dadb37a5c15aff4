"""Observations that a user holds in memory. They pass the checks that those in files do."""

from collections.abc import Sequence
from typing import Any, Self, TypeVar

from bayesseis._section import Section
from bayesseis.config.reading import validated
from bayesseis.config.text import from_mapping
from bayesseis.io.notes import Notes
from bayesseis.jobs.fingerprint import digest

Options = TypeVar("Options", bound=Section)


class Given:
    """A public class of observations. What it holds cannot be changed, as that has been checked."""

    _observed: Any  # what a reader would give
    _notes: Notes

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood, converted or left out."""
        return self._notes.sentences()

    @classmethod
    def _options(cls, model: type[Options], **keys: Any) -> Options:
        text = from_mapping(keys, cls.__name__)
        return validated(model, text.values, (), text)

    @classmethod
    def _check_together(cls, given: Sequence[Self], notes: Notes) -> None:
        """What only all of a site's can show."""


def read_only(values: Any) -> Any:
    if values is not None:
        values = values.view()
        values.flags.writeable = False
    return values


def taken(given: Sequence[Given], notes: Notes) -> list[Any]:
    """Their observations. A copy would shrink the errors, so it is left out."""
    distinct = {digest(each._observed): each for each in given}.values()
    if len(distinct) < len(given):
        notes.add(f"{len(given) - len(distinct)} of the data given are copies of others, and are left out")
    for each in distinct:
        notes.extend(each._notes.entries())
    for kind in {type(each): None for each in distinct}:
        kind._check_together([each for each in distinct if type(each) is kind], notes)
    return [each._observed for each in distinct]
