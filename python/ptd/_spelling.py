"""Labels as the text that the programs read, and that text as typed labels again."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Container, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# A mode as result.json has it: name, size, ordered, and perhaps labels.
Mode: TypeAlias = dict[str, Any]
Index: TypeAlias = "pd.Index[Any]"

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(T[\d:.]+(Z|[-+]\d\d:\d\d)?)?")
# No leading zero and at most 15 digits, since anything else is a code.
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,14}")
_FRACTION = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[-+]?\d+)?")


def spell(value: Any) -> str:
    """Writes a label or a setting. One that is missing is empty."""
    if isinstance(value, str):
        return str.__str__(value)  # the value of an enum, and not its name
    if isinstance(value, tuple):
        return "+".join(map(spell, value))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, os.PathLike):
        return os.path.expanduser(os.fsdecode(value))
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, datetime.datetime | np.datetime64):
        return pd.Timestamp(value).isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return _clock(pd.Timedelta(value))
    return str(value)


def _clock(duration: pd.Timedelta) -> str:
    """Writes a duration as 06:00:00 or 120:00:00."""
    parts = abs(duration).components
    fraction = f".{parts.milliseconds:03}{parts.microseconds:03}".rstrip("0").rstrip(".")
    sign = "-" if duration < pd.Timedelta(0) else ""
    return f"{sign}{24 * parts.days + parts.hours:02}:{parts.minutes:02}:{parts.seconds:02}{fraction}"


def spell_all(labels: Index) -> list[str]:
    """Writes many labels. A single-precision number keeps its short spelling."""
    return [spell(label) for label in (labels.to_numpy() if labels.dtype == np.float32 else labels)]


def is_ranked(labels: Index) -> bool:
    """Reports whether labels are categories with an order of their own."""
    return isinstance(labels.dtype, pd.CategoricalDtype) and bool(labels.dtype.ordered)


def flat(labels: Index) -> Index:
    """Makes tuples of a MultiIndex's labels, so that they can be one coordinate."""
    return pd.Index(list(labels), tupleize_cols=False) if labels.nlevels > 1 else labels


def unused(name: str, taken: Container[Any]) -> str:
    """Adds underscores to a name of ours until it is none of the user's."""
    while name in taken:
        name += "_"
    return name


def column_name(mode: Mode) -> str:
    """Names a mode's labels, as the programs' tables do."""
    name: str = mode["name"]
    return f"mode_{name}" if name.isdecimal() else name


def guess_index(mode: Mode) -> Index:
    """Gives a mode's labels the types that their spelling shows. With none, slices count from 0 as in NumPy."""
    if "labels" not in mode:
        return pd.RangeIndex(mode["size"], name=column_name(mode))
    names = mode["name"].split("+")
    parts = [label.split("+") for label in mode["labels"]]
    if len(names) > 1 and all(len(part) == len(names) for part in parts):
        return pd.MultiIndex.from_arrays([_guess(texts) for texts in zip(*parts, strict=True)], names=names)
    return _guess(mode["labels"]).rename(column_name(mode))


def _guess(texts: Sequence[str]) -> Index:
    if all(map(_WHOLE_NUMBER.fullmatch, texts)):
        return pd.Index([int(text) for text in texts])
    if all(map(_FRACTION.fullmatch, texts)) and len(set(map(float, texts))) == len(set(texts)):
        return pd.Index([float(text) for text in texts])
    if all(map(_ISO_DATE.fullmatch, texts)):
        dates = pd.to_datetime(list(texts), format="ISO8601", errors="coerce")
        if not dates.hasnans:  # as for 30 February in a climate model's calendar
            return dates
    return pd.Index(texts)


def extended_index(own: Index, places: Sequence[int], mode: Mode) -> Index:
    """Puts a user's labels at their places among a mode's slices. Any others come from the keyword labels."""
    if len(own) == mode["size"]:
        return own.take(np.argsort(places))
    guessed = guess_index(mode)
    if isinstance(own, pd.DatetimeIndex) and isinstance(guessed, pd.DatetimeIndex):
        guessed = guessed.tz_convert(own.tz) if guessed.tz else guessed.tz_localize(own.tz)
    elif isinstance(own, pd.PeriodIndex):
        guessed = pd.PeriodIndex(mode["labels"], dtype=own.dtype)
    elif isinstance(own[0], str):
        guessed = pd.Index(mode["labels"])
    labels = list(guessed)
    for place, label in zip(places, own, strict=True):
        labels[place] = label
    if isinstance(own, pd.CategoricalIndex) and set(labels) <= set(own.categories):
        return pd.CategoricalIndex(labels, dtype=own.dtype, name=own.name)
    extended: Index = pd.Index(labels)
    return extended.set_names(own.names) if extended.nlevels == own.nlevels else extended
