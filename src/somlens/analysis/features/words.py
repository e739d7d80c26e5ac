"""Tables of word counts, such as TF-IDF, and the words that tell their units apart."""

import numpy as np

from somlens.core import Som, cached, form_of, has_rows, text_columns_of

from .prototype_values import mean_row, prototype_values, some_rows

_FEWEST_WORDS = 50
_MOST_FILLED = 0.25


@cached
def holds_words(som: Som) -> bool:
    """Tell whether the rows are wide, mostly zeros and never negative, with named columns."""
    names = som.feature_names
    if len(names) < _FEWEST_WORDS or form_of(som).kind != "table" or not has_rows(som):
        return False
    coded = sum(map(len, text_columns_of(som).values()))
    stems = {name.rstrip("0123456789") for name in names}
    if 2 * coded > len(names) or 2 * len(stems) < len(names):
        return False
    values = some_rows(som)
    # Undoing the scaling leaves a zero as rounding noise.
    noise = 1e-5 * np.nan_to_num(np.abs(values)).max(axis=0) + 1e-9
    return bool(not (values < -noise).any() and np.mean(values > noise) <= _MOST_FILLED)


def telling_words(som: Som, most: int) -> list[list[str]]:
    """Return the `most` features that set each unit apart, the most telling first.

    A word of weight p on the unit and q in the mean row scores p · ln(p / q), its part of the
    Kullback-Leibler divergence. It must thus be both frequent here and rarer elsewhere. Only
    words with p > q are named. A feature that can be negative is measured from its lowest.
    """
    weights, usual, names = prototype_values(som), mean_row(som), som.feature_names
    floor = np.minimum(np.nan_to_num(some_rows(som)).min(axis=0), 0)
    weights, usual = weights - floor, usual - floor
    is_raised = (weights > usual * (1 + 1e-9)) & (usual > 0)
    scores = weights * np.log(
        np.divide(weights, usual, where=is_raised, out=np.ones(weights.shape))
    )
    best = np.argpartition(-scores, min(most, len(names)) - 1, axis=1)[:, :most]
    return [
        [names[at] for at in words[np.argsort(-own[words], kind="stable")] if own[at] > 0]
        for words, own in zip(best, scores, strict=True)
    ]


def natural_style(som: Som) -> str:
    """Return what the rows are best drawn as: "image", "curve", "words" or else "star"."""
    kind = form_of(som).kind
    return kind if kind != "table" else "words" if holds_words(som) else "star"
