"""Seeded choices that can be undone one by one.

Each choice depends on its own path alone, and not on those made before it. So a generator that is run again with one
choice undone gives the same model less that part, and the model is still valid. That is all that shrinking needs.
"""

import random
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

T = TypeVar("T")
Choice = tuple[str, ...]


@dataclass(frozen=True)
class Choices:
    """The source of the random choices for one part of a model. `choices / name` gives that of a part within it."""

    path: Choice
    undone: frozenset[Choice] = frozenset()
    # Both are shared by all the parts of a model. The first is a dict for the sake of its order.
    made: dict[Choice, None] = field(default_factory=dict)
    features: set[str] = field(default_factory=set)

    def __truediv__(self, part: object) -> "Choices":
        return replace(self, path=(*self.path, str(part)))

    def _random(self, name: str) -> random.Random:
        return random.Random("/".join((*self.path, name)))

    def keeps(self, name: str) -> bool:
        """Notes that a choice is made and returns True, unless shrinking has undone that choice."""
        choice = (*self.path, name)
        if choice in self.undone:
            return False
        self.made[choice] = None
        return True

    def cover(self, feature: str) -> None:
        """Notes that the model has a feature, for the report of what was covered."""
        self.features.add(feature)

    def maybe(self, feature: str, chance: float) -> bool:
        """Returns whether the model gets a feature, which it does with this chance."""
        if self._random(feature).random() >= chance or not self.keeps(feature):
            return False
        self.cover(feature)
        return True

    def kind(self, name: str, kinds: Sequence[str]) -> str:
        """Returns one of the kinds, of which the first is the plainest. Repeat a kind to make it likelier."""
        kind = self._random(name).choice(kinds)
        if kind != kinds[0] and not self.keeps(name):
            kind = kinds[0]
        self.cover(f"{name}: {kind}")
        return kind

    def some(self, name: str, least: int, most: int) -> list[tuple[int, "Choices"]]:
        """Returns the number and the choices of each of some parts. They keep their numbers when others are undone."""
        numbers = range(self.integer(name, least, most))
        return [(k, self / f"{name} {k}") for k in numbers if k < least or self.keeps(f"{name} {k}")]

    def shuffled(self, name: str, items: Sequence[T]) -> list[T]:
        """Returns the items in a random order. Each is ranked by its text, so they keep their order when one goes."""
        return sorted(items, key=lambda item: self._random(f"{name}/{item}").random())

    def pick(self, name: str, items: Sequence[T]) -> T:
        return self.shuffled(name, items)[0]

    def integer(self, name: str, least: int, most: int) -> int:
        return self._random(name).randint(least, most)

    def number(self, name: str, least: float, most: float, digits: int = 3) -> float:
        return float(f"{self._random(name).uniform(least, most):.{digits}g}")
