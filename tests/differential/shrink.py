"""Undoes a failing model's choices for as long as it fails in the same way."""

import itertools
from collections.abc import Callable, Iterable

from choices import Choice, Choices
from compare import Judge, Outcome

from model import Model, Settings

Generator = Callable[[Choices, str, Settings], Model]


def shrink(
    model: Model, outcome: Outcome, generate: Generator, settings: Settings, judge: Judge, width: int
) -> tuple[Model, Outcome]:
    """Returns the smallest model found that fails with the same verdict, and its outcome.

    Each run holds up to `width` candidates, since starting a reference costs more than one more model does.
    """
    names = (f"m{k}" for k in itertools.count())

    def failing(trials: Iterable[list[Choice]]) -> list[tuple[list[Choice], Model, Outcome]]:
        trials = list(trials)
        undone = [model.choices.undone.union(trial) for trial in trials]
        models = [generate(Choices(model.choices.path, choices), next(names), settings) for choices in undone]
        results = zip(trials, models, judge(models, settings), strict=True)
        return [result for result in results if result[2].verdict == outcome.verdict]

    needed: set[Choice] = set()
    # Choices with short paths go first, since each takes all those below it along.
    while left := sorted((choice for choice in model.choices.made if choice not in needed), key=len):
        # Most choices do not matter, so try many in one candidate while many are left.
        groups = [left[k : k + 1] for k in range(min(width, len(left)))]
        if len(left) > 2 * width:
            groups[-2:] = [left[len(left) // 2 :], left[len(left) // 4 :]]
        still_failing = failing(groups)
        harmless = [group for group, _, _ in still_failing]
        needed.update(group[0] for group in groups if len(group) == 1 and group not in harmless)
        if len(still_failing) > 1:
            # What is harmless alone may not be so together.
            counts = {len(still_failing), max(len(still_failing) // 2, 2), max(len(still_failing) // 4, 2)}
            still_failing += failing(
                [choice for group in harmless[:count] for choice in group] for count in sorted(counts)
            )
        if still_failing:
            _, model, outcome = min(still_failing, key=lambda result: len(result[1].choices.made))
    return model, outcome
