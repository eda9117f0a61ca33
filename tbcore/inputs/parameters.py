"""The constants of the methods, with their distributions and sources."""

import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

from tbcore.errors import InputError, suggest
from tbcore.files import bundled
from tbcore.inputs.text import UnreadableError, decode
from tbcore.stats.estimate import Estimate

EDITIONS = ("2016", "2021")
_DISTRIBUTIONS = ("fixed", "uniform", "beta", "normal", "lognormal")
_NUMBERS = ("value", "lo", "hi", "sd")


@dataclass(frozen=True)
class Parameter:
    """One constant.

    A ``uniform`` one is given by `lo` and `hi`. A ``beta``, ``normal`` or ``lognormal`` one
    is given by `value` with either `sd` or a 95% interval from `lo` to `hi`.
    """

    description: str
    source: str
    unit: str = ""
    distribution: str = "fixed"
    value: float | None = None
    lo: float | None = None
    hi: float | None = None
    sd: float | None = None

    @property
    def estimate(self) -> Estimate:
        """The mean and standard deviation."""
        value, lo, hi = (math.nan if x is None else x for x in (self.value, self.lo, self.hi))
        if self.distribution == "uniform":
            return Estimate.from_uniform(lo, hi)
        if self.distribution == "fixed" or self.sd is not None:
            return Estimate(value, self.sd or 0)
        return Estimate.from_interval(value, lo, hi)

    def moved(self, to: Any) -> dict[str, Any]:
        """Return the fields to override for a number, a pair of bounds, or a mapping of fields.

        A number becomes the mean, and the uncertainty keeps its size relative to that.

        >>> Parameter("", "", distribution="uniform", lo=1, hi=4).moved(5)
        {'lo': 2.0, 'hi': 8.0}
        """
        if isinstance(to, Mapping):
            return dict(to)
        if isinstance(to, tuple | list) and len(to) == 2:
            ends = {"lo": to[0], "hi": to[1]}
            return ends if self.value is None else ends | {"value": sum(to) / 2}
        if not isinstance(to, Real) or not (mean := float(self.estimate.best)):
            return {"value": to}
        most = 1 if self.unit == "proportion" else math.inf
        given = {name: x for name in _NUMBERS if (x := getattr(self, name)) is not None}
        scaled = {name: min(x * float(to) / mean, most) for name, x in given.items()}
        return scaled if self.value is None else scaled | {"value": float(to)}

    def fault(self) -> str | None:
        """Return what makes the parameter unusable, if anything does."""
        numbers = [x for x in (self.value, self.lo, self.hi, self.sd) if x is not None]
        if not all(type(x) in (int, float) and math.isfinite(x) for x in numbers):
            return "value, lo, hi and sd must be numbers"
        if self.distribution not in _DISTRIBUTIONS:
            return f"distribution must be one of {', '.join(_DISTRIBUTIONS)}"
        ordered = [x for x in (self.lo, self.value, self.hi) if x is not None]
        if ordered != sorted(ordered):
            return f"lo, value and hi are out of order ({', '.join(map(str, ordered))})"
        if (self.sd or 0) < 0:
            return "sd must not be negative"
        if self.unit == "proportion" and not all(0 <= x <= 1 for x in numbers):
            return "a proportion must lie between 0 and 1"
        if self.distribution == "uniform" and self.value is not None:
            return "a uniform parameter takes lo and hi, not a value"
        if math.isnan(self.estimate.best + self.estimate.sd):
            return f"a {self.distribution} parameter needs more of value, lo, hi and sd"
        return None


class Parameters(Mapping[str, Parameter]):
    """Every constant, by dotted name.

    Examples
    --------
    >>> Parameters.read().value("case_fatality.hiv_neg_untreated")
    0.43
    """

    def __init__(self, entries: Mapping[str, Parameter]) -> None:
        self._entries = dict(sorted(entries.items()))

    def __getitem__(self, name: str) -> Parameter:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def value(self, name: str) -> float:
        """Return a parameter's mean."""
        return float(self[name].estimate.best)

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """Return the parameters as plain data, for ``run.json``."""
        return {n: {k: v for k, v in asdict(p).items() if v is not None} for n, p in self.items()}

    @classmethod
    def from_dict(cls, entries: Mapping[str, Mapping[str, Any]]) -> "Parameters":
        """Restore what `as_dict` returned."""
        return cls({name: Parameter(**entry) for name, entry in entries.items()})

    @classmethod
    def read(cls, edition: str = EDITIONS[-1]) -> "Parameters":
        """Return the parameters that ship with tbcore, as one edition of the methods has them."""
        path = bundled("data", "parameters.toml")
        return cls(dict(_shipped(path, edition, path.stat().st_mtime_ns)))

    def in_edition(self, own: str, other: str) -> "Parameters":
        """Move parameters of the edition `own` to the `other`, and add any that they lack."""
        first = Parameters.read(own)
        second = first if other == own else Parameters.read(other)
        return Parameters({**first, **self, **{k: x for k, x in second.items() if x != first[k]}})

    def moved(self, changes: Mapping[str, Any]) -> "Parameters":
        """Return a copy in which each parameter that `changes` names is `Parameter.moved`."""
        fields = {name: self[name].moved(x) if name in self else x for name, x in changes.items()}
        return self.overridden(fields, "the notebook")

    def overridden(self, changes: Mapping[str, Any], file: str) -> "Parameters":
        """Return a copy with `changes`, laid out as in ``parameters.toml``.

        A bare number stands for ``value``. Fields that are not given keep their values.
        """
        entries = dict(self._entries)
        for name, entry in _flatten(changes):
            if name not in entries:
                raise InputError(f"{file}: there is no parameter {name!r}.{suggest(name, self)}")
            known = [field.name for field in fields(Parameter)]
            entry.pop("edition", None)
            for field in sorted(entry.keys() - known):
                raise InputError(f"{file}: {name} has no field {field!r}.{suggest(field, known)}")
            if "sd" not in entry and entry.keys() & {"lo", "hi"}:
                entry["sd"] = None
            changed = replace(entries[name], **entry)
            if changed != entries[name] and changed.source == entries[name].source:
                changed = replace(changed, source=f"set in {Path(file).name}")
            if fault := changed.fault():
                raise InputError(f"{file}: {name}: {fault}.")
            entries[name] = changed
        return Parameters(entries)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a TOML file, or raise an `InputError` that says where it is wrong."""
    try:
        return tomllib.loads(decode(Path(path).read_bytes())[0])
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except UnreadableError:
        raise InputError(f"{path} is not plain text, or is damaged. Save it as UTF-8.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    for key, node in tree.items():
        if not isinstance(node, Mapping):
            yield prefix + key, {"value": node}
        elif node.keys() & {*_NUMBERS, "distribution"}:
            yield prefix + key, dict(node)
        else:
            yield from _flatten(node, f"{prefix}{key}.")


@lru_cache(4)
def _shipped(path: Path, edition: str, modified: int) -> dict[str, Parameter]:
    entries = {}
    for name, entry in _flatten(read_toml(path)):
        by_edition = entry.pop("edition", {})
        entries[name] = Parameter(**(entry | by_edition.get(edition, {})))
    return entries
