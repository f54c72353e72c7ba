"""Chooses the column of the title."""

from upm_spark.errors import InputError
from upm_spark.feeds.choosing.choice import Choice
from upm_spark.feeds.columns import likeliest_columns
from upm_spark.feeds.content import titles
from upm_spark.wording import listed

# A column that scores this share of the best is as likely, and one of the lower share is worth a
# word. Between two usual names the lower share decides.
_AS_LIKELY, _WORTH_A_WORD = 0.85, 0.6
_REASON = "it holds varied, product-like text"


def choose_title(choice: Choice) -> str:
    """Returns the title's column, or "" if there is none. Raises InputError if it is in doubt."""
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
    if named:
        return _instead_of(choice, named[0], list(scores))
    return _likeliest_title(choice, scores, _AS_LIKELY) if scores else ""


def _instead_of(choice: Choice, usual: str, others: list[str]) -> str:
    """A column with a title's name and doubtful values gives way only to a clear successor."""
    has_words = titles.has_words(choice.products, usual)
    others = [name for name in others if titles.is_hinted(name) or not has_words]
    if not others:
        return usual
    choice.reasons["title"] = _REASON
    choice.warnings.append(
        f"its column {usual!r} does not hold titles, so {others[0]!r} is used. "
        "If that is wrong, pass --title-column."
    )
    return others[0]


def _likeliest_title(choice: Choice, scores: dict[str, float], as_likely: float) -> str:
    best = max(scores.values())
    rivals = [name for name in choice.present if scores.get(name, 0) >= as_likely * best]
    if len(rivals) > 1 and not titles.are_translations(rivals):
        raise choice.ambiguous("title", rivals)
    title = rivals[0]
    if others := [
        name for name in scores if name != title and scores[name] >= _WORTH_A_WORD * best
    ]:
        choice.warnings.append(
            f"{title!r} is taken for the title, though {listed(others)} could be it too. "
            "Choose with --title-column."
        )
    choice.reasons["title"] = _REASON
    return title


def no_title(choice: Choice) -> InputError:
    """Returns the error for a source that has no titles."""
    wanted = choice.config.title_column
    return InputError(
        f"{choice.source} has no {f'column {wanted!r}' if wanted else 'title column'}. "
        f"Its columns are {listed(choice.present)}. Name the title with --title-column or, "
        "if it has no header, all columns with --column-names. New prices for known offers "
        "need no titles under --mode update."
    )
