"""Tells a download folder's current feeds from earlier days, copies and leftovers. No Spark."""

import filecmp
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import get_args

from upm_spark.config import JobConfig
from upm_spark.errors import InputError
from upm_spark.feeds.file_names import (
    ENDINGS,
    Order,
    moments,
    path_parts,
    split_name,
    undated,
    with_flat_dates,
    without_gaps,
)
from upm_spark.feeds.vendors import stated_vendor
from upm_spark.feeds.walk import Source
from upm_spark.progress import Progress
from upm_spark.storage.paths import absolute, canonical, for_python, name_of
from upm_spark.wording import listed

_NO_FEED = re.compile(
    r"(?i)\.(md|pdf|png|jpe?g|gif|webp|docx?|log(\.\d+)?|err|xsd|dtd|toml|ini|cfg|conf|sh|py|bat"
    r"|ps1|(crc|cksum|md5|sha\d*)(sum)?(\.txt)?|sig|\w+\.asc|etag|headers|flag|done|ok|ready|fin"
    r"|complete|success|trigger|trg|ctl|lock|pid|aria2)$"
    r"|^(readme|license|done|ready|success|cookies|urls|(md5|sha\d+|check)sums?)(\.txt)?$"
    r"|^(nohup\.out|wget-log.*|manifest\.json)$"
)
_LEFTOVER = re.compile(
    r"(?i)(\.(part|partial|filepart|(cr|op)?download(ing)?|incomplete|inprogress|new|te?mp|swp"
    r"|bak|backup|old|orig|prev|save)([-_.]?\w*\d[\w-]*)?|\.(part|te?mp)\.[a-z]+|~)$"
)
# What a browser, a file manager or a person adds to a name. It counts only beside the original.
_COPY_WORD = r"(copy( ?\d+)?|[ck]opi[ea]|old|prev(ious)?|bak|backup|te?mp)"
_COPY = re.compile(
    rf"(?i)^(copy of |{_COPY_WORD}[-_ ])|( ?\((\d{{1,3}}|{_COPY_WORD})\)|[-_. ]+{_COPY_WORD})+$"
)
# wget numbers a second download so, and logrotate an earlier file.
_NUMBERED_COPY = re.compile(r"(?<=[a-z])\.[1-9]\d?(?=(\.gz)?$)")
_LATEST = re.compile(r"(?i)(^|[-_. ])(latest|current)$")
_ARCHIVES = set("archive archives archived backup backups old previous processed tmp temp".split())
_PACKED = re.compile(r"(?i)\.(gz|gzip|zip)$")
# The parts of one download are fetched within this time.
_ONE_DOWNLOAD = timedelta(hours=12)
# No feed is fetched anew so soon, so such files are its pages or shops.
_ONE_MOMENT = timedelta(minutes=5)
# Files that are copied together differ by less.
_LATER_SECONDS = 60
_MOST_NAMED = 20


def current_sources(
    sources: Sequence[Source], config: JobConfig, progress: Progress
) -> list[Source]:
    """Returns the sources to read, and warns of the rest. Raises InputError if in doubt."""
    feeds = _without_leftovers(sources, config, progress)
    _refuse_equal_names(feeds)
    if not config.reads_offers:  # decisions add up from file to file
        return feeds
    by_name = {source.name: source for source in feeds}
    versions = defaultdict(list)
    for name in sorted(by_name):
        versions[_feed_of(name), stated_vendor(name, config)].append(name)
    current, earlier = set[str](), set[str]()
    for names in versions.values():
        # A date or a name in the folder that they share says nothing of any of them.
        shared = _shared_folder(names)
        files = {name[shared:]: by_name[name] for name in names}
        newest = _newest(list(files))
        earlier.update(files[name].name for name in files.keys() - newest)
        current.update(_originals({name: files[name] for name in newest}, progress))
    shared = _shared_folder(list(by_name))
    _note((name[shared:] for name in earlier), "as their feeds have a newer date", progress)
    return [source for source in feeds if source.name in current]


def _shared_folder(names: Sequence[str]) -> int:
    """The length of the folder that holds them all."""
    levels = zip(*(with_flat_dates(name).split("/")[:-1] for name in names), strict=False)
    return sum(len(level[0]) + 1 for level in takewhile(lambda each: len(set(each)) == 1, levels))


def _without_leftovers(
    sources: Sequence[Source], config: JobConfig, progress: Progress
) -> list[Source]:
    """A named file is read, unless others beside it are named too, as by a shell's wildcard."""
    named = {canonical(absolute(text)) for text in config.input} & {each.path for each in sources}
    per_folder = Counter(path.rpartition("/")[0] for path in named)
    feeds, others = list[Source](), list[Source]()
    for source in sources:
        name = name_of(source.name) if source.kind == "file" else ""
        is_wanted = source.path in named and per_folder[source.path.rpartition("/")[0]] == 1
        is_feed = is_wanted or not (_LEFTOVER.search(name) or _NO_FEED.search(name))
        (feeds if is_feed else others).append(source)
    names = (name_of(each.name) for each in others)
    _note(names, "as unfinished downloads, backups or no feeds", progress)
    return feeds


def _refuse_equal_names(sources: Sequence[Source]) -> None:
    paths: dict[str, str] = {}
    for source in sources:
        if paths.setdefault(source.shown, source.path) != source.path:
            raise InputError(
                f"Two files are {source.shown} with another password or signed query, which are "
                "never stored. Remove the old one or, if they are different feeds, rename one."
            )


def _note(names: Iterable[str], why: str, progress: Progress) -> None:
    if files := sorted(names):
        progress.warn(f"These files were left out, {why}: {listed(files, _MOST_NAMED)}.")


def _unmarked(name: str) -> str:
    """The file's name without the marks of a copy, and with its endings."""
    if (number := _NUMBERED_COPY.search(name)) and ENDINGS.search(name[: number.start()]):
        name = _NUMBERED_COPY.sub("", name)
    stem = ENDINGS.sub("", name)
    return _COPY.sub("", stem) + name[len(stem) :]


def _part(source: str) -> str:
    return split_name(_unmarked(name_of(source)))[1]


def _feed_of(source: str) -> tuple[str, ...]:
    """What all dates, parts, copies and formats of one feed have in common."""
    *folders, name = path_parts(undated(source))
    names = [without_gaps(each) for each in folders if each.lower() not in _ARCHIVES]
    names.append(split_name(_unmarked(name))[0])
    return tuple(filter(None, (_LATEST.sub("", each) for each in names)))


def _newest(names: list[str]) -> list[str]:
    """Those of a feed's files that have no date, or are of its latest download."""
    dated = [name for name in names if undated(name) != name]
    answers = set()
    for order in get_args(Order) if len(dated) > 1 else ():
        when = {name: each for name in dated if (each := moments(name, order))}
        if len(when) == len(dated):
            answers.add(_last_download(when))
    if len(dated) > 1 and len(answers) != 1:
        raise InputError(
            f"It is unclear which of {listed(dated, _MOST_NAMED)} is the "
            "newest, as their dates may start with the day, the month or the year. Remove the "
            "old ones, or write dates as 2026-12-30."
        )
    last = answers.pop() if answers else dated
    return [name for name in names if name in last or undated(name) == name]


def _last_download(when: dict[str, tuple[datetime, ...]]) -> frozenset[str]:
    """The newest file of each part, unless the feed has lost that part since."""
    parts = {name: _part(name) for name in when}
    latest = {parts[name]: when[name] for name in sorted(when, key=when.__getitem__)}
    since = max(max(latest.values())) - _ONE_DOWNLOAD
    return frozenset(
        name
        for name, dates in when.items()
        if max(dates) > max(since, max(latest[parts[name]]) - _ONE_MOMENT)
    )


def _originals(files: Mapping[str, Source], progress: Progress) -> Iterator[str]:
    """Yields the names of those of a feed's files that are no copy of another, part by part."""
    originals: dict[str, str] = {}
    for name in sorted(files, key=_distance_from_original):
        original = originals.setdefault(_part(name), name)
        if undated(name) == undated(original) or _is_other_format(name, original):
            yield files[name].name
        else:
            _pass_over(files[name], files[original], progress)


def _distance_from_original(source: str) -> tuple[bool, bool, bool, int, str]:
    *folders, name = path_parts(source)
    is_archived = not _ARCHIVES.isdisjoint(map(str.lower, folders))
    return is_archived, _unmarked(name) != name, undated(source) != source, len(source), source


def _is_other_format(source: str, original: str) -> bool:
    """A shop may send one range of goods as CSV, and another as XML."""
    one, other = (_PACKED.sub("", each) for each in (source, original))
    is_bare = not (ENDINGS.search(one) and ENDINGS.search(other))
    return not is_bare and one != other and ENDINGS.sub("", one) == ENDINGS.sub("", other)


def _pass_over(copy: Source, original: Source, progress: Progress) -> None:
    if copy.is_local and original.is_local and copy.kind == original.kind == "file":
        one, other = (Path(for_python(each.path) or each.path) for each in (copy, original))
        if filecmp.cmp(one, other, shallow=False):
            progress.warn(f"{copy.name} was left out, as it is a copy of {original.name}.")
            return
        if one.stat().st_mtime > other.stat().st_mtime + _LATER_SECONDS:
            raise InputError(
                f"It is unclear which is current: {copy.name} looks like a copy of "
                f"{original.name}, but is newer and differs. Remove the old one or, if they are "
                "different feeds, rename one. Nothing was written."
            )
    progress.warn(
        f"{copy.name} was left out, as it looks like a copy of {original.name}. It is unclear "
        "which is current, so remove the old one or, if they are different feeds, rename one."
    )
