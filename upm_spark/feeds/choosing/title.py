"""Chooses the column of the title."""

from upm_spark.errors import InputError
from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.content import titles
from upm_spark.wording import listed

# A column that scores this share of the best is as likely, and one of the lower share is worth a
# word. Between two usual names the lower share decides.
_AS_LIKELY, _WORTH_A_WORD = 0.85, 0.6


def choose_title(choice: Choice) -> str:
    """Returns the title's column, or raises InputError if there is none or it is in doubt."""
    if settled := choice.settled("title"):
        return settled
    sample = choice.products
    named = likeliest_columns(choice.present, "title")
    vendor = next(iter(likeliest_columns(choice.present, "vendor")), None)
    sound = [name for name in named if not titles.cannot_be_titles(sample, name, vendor)]
    if len(named) == 1 and sound and not titles.holds_codes(sample, named[0]):
        return named[0]
    if len(named) > 1:
        rivals = titles.without_copies(sample, sound or named) if sample else named
        scores = titles.score_titles(sample, rivals) or dict.fromkeys(rivals, 1.0)
        return _likeliest_title(choice, scores, _WORTH_A_WORD)
    scores = titles.score_titles(sample, choice.free())
    if named and len(scores) != 1 and not any(map(titles.is_hinted, scores)):
        return named[0]
    if not scores:
        raise no_title(choice)
    try:
        title = _likeliest_title(choice, scores, _AS_LIKELY)
    except InputError:
        if named:
            return named[0]
        raise
    if named:
        choice.warnings.append(
            f"its column {named[0]!r} does not hold titles, so {title!r} is used. "
            "If that is wrong, pass --title-column."
        )
    return title


def _likeliest_title(choice: Choice, scores: dict[str, float], as_likely: float) -> str:
    title, best = next(iter(scores.items()))
    rivals = [name for name in choice.present if scores.get(name, 0) >= as_likely * best]
    if len(rivals) > 1:
        raise choice.ambiguous("title", rivals)
    if others := [name for name in list(scores)[1:] if scores[name] >= _WORTH_A_WORD * best]:
        choice.warnings.append(
            f"{title!r} is taken for the title, though {listed(others)} could be it too. "
            "Choose with --title-column."
        )
    choice.reasons["title"] = "it holds varied, product-like text"
    return title


def no_title(choice: Choice) -> InputError:
    """Returns the error for a source that has no titles."""
    wanted = choice.config.title_column
    return InputError(
        f"{choice.source} has no {f'column {wanted!r}' if wanted else 'title column'}. "
        f"Its columns are {listed(choice.present)}. Name the title with --title-column or, "
        "if it has no header, all columns with --column-names."
    )
