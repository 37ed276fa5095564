"""A finished run."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import io
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from . import _export, _plot, _programs, _summary
from ._arguments import flags, is_xarray, location, place, write_data
from ._dataarrays import conformed
from ._errors import InputError, Wording, warn
from ._files import Scratch
from ._kinds import Floats, Kind
from ._modes import ByMode, Modes
from ._spelling import Index, spell, unused

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


class Interval(NamedTuple):
    """The two ends of bands or intervals."""

    lower: Any
    upper: Any


def load(out: str | os.PathLike[str], *, progress: bool = True) -> Run:
    """Opens the finished run in a folder or under an s3:// prefix, whatever made it."""
    where = location(out)
    where = where.rstrip("/") if "://" in where else os.path.abspath(where)
    return Run(where, Kind(), progress, Wording(out=where))


class Run:
    """The result of tune, fit or load. A method's keywords are the flags of the ptd command of its name."""

    __module__ = "ptd"

    def __init__(self, out: str, kind: Kind, progress: bool, wording: Wording, scratch: Scratch | None = None) -> None:
        self.out = out
        """Where the run's files are."""
        self._kind, self._progress, self._wording = kind, progress, wording
        self._scratch = scratch  # of a temporary run
        self._last_fill: tuple[list[str], dict[str, Floats], dict[str, Any]] | None = None
        shown = self._show()
        self._summary: list[str] = shown["summary"]
        self.result: dict[str, Any] = {key: value for key, value in shown.items() if key not in ("out", "summary")}
        """result.json."""
        self._modes = Modes(self.result, kind)
        self.arrays: dict[str, Floats] = dict(np.load(self._file("model.npz")))
        """model.npz."""

    def __repr__(self) -> str:
        return _summary.as_text(self._summary, self.warnings)

    def _repr_html_(self) -> str:
        return _summary.as_html(self._summary, self.warnings)

    def close(self) -> None:
        """Removes a temporary run's folder now. The factors and weights stay, and a run with an out is untouched."""
        if self._scratch is not None:
            self._scratch.close()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        if self._scratch is not None:
            raise TypeError("a temporary run cannot be copied or pickled; give it an out")
        return self.__dict__

    @property
    def rank(self) -> int:
        """The number of components. 0 means that no structure was found."""
        return int(self.result["rank"])

    @property
    def warnings(self) -> list[str]:
        """What the job warned of."""
        return [self._wording(warning) for warning in self.result["warnings"] or []]

    @property
    def weights(self) -> pd.Series[float]:
        """The components' weights, which count from 1."""
        weights = self.result["weights"] or []
        return pd.Series(weights, index=_components(len(weights)), name="weight", dtype=float)

    @property
    def weight_bands(self) -> Interval:
        """The lower and upper ends of the weights' bands. It needs bootstrap."""
        self._require_bands()
        ends = [self.arrays[f"weights_{end}"] for end in Interval._fields]
        return Interval(*(pd.Series(end, index=_components(len(end)), name="weight") for end in ends))

    @property
    def factors(self) -> ByMode[pd.DataFrame]:
        """For each mode, a frame of labels × components. A covariance model has labels × labels: its precisions."""
        return self._by_mode("precision" if self.result["model"] == "covariance" else "factor")

    @property
    def bands(self) -> ByMode[Interval]:
        """For each mode, the lower and upper ends of the factors' bands. It needs bootstrap."""
        self._require_bands()
        lower, upper = self._by_mode("lower"), self._by_mode("upper")
        return ByMode(self._modes.names, {name: Interval(lower[name], upper[name]) for name in map(str, lower)})

    @property
    def nonzero(self) -> ByMode[pd.DataFrame]:
        """For each mode, the share of the bootstrap's replicates in which each entry of a factor is not 0."""
        self._require_bands()
        return self._by_mode("nonzero")

    @functools.cached_property
    def scores(self) -> pd.DataFrame:
        """scores.csv: every candidate's held-out error on every fold."""
        return pd.read_csv(self._file("scores.csv"), float_precision="round_trip", low_memory=False)

    def predict(self, covariates: Any = None, **keywords: Any) -> Any:
        """Returns the model's value at every cell, in the data's units, of the input's kind and with its labels.

        For a coupled model, response=True gives the fitted response, and new covariates the response that they predict.
        """
        with Scratch() as scratch:
            kind = self._kind
            if covariates is not None:
                kind = self._write_new(scratch, self._conformed(covariates), self._modes.names[:-1], keywords)
            files = [] if covariates is None else kind.files
            output = scratch.path / "predicted.npy"
            printed = self._use("predict", scratch, [f"--out={output}", *flags(keywords, scratch)], files, kind)
            return kind.restore(np.load(output), printed["modes"], self.result["spec"])

    def impute(self, **keywords: Any) -> Any:
        """Returns the data with its gaps filled, of the input's kind. Keywords include min, max and max_gap."""
        return self._restore(self._fill(keywords)[0]["values"])

    def intervals(self, **keywords: Any) -> Interval:
        """Returns the lower and upper ends of the intervals of impute's values. Keywords include level."""
        filled, _ = self._fill(keywords)
        return Interval(self._restore(filled["lower"]), self._restore(filled["upper"]))

    def fill_summary(self, **keywords: Any) -> dict[str, Any]:
        """Returns what impute fills, and the errors to expect, as `ptd impute --json` prints them."""
        return self._fill(keywords)[1]

    def residuals(self, **keywords: Any) -> pd.DataFrame:
        """Returns a row for each observed cell: its labels, value, fitted value, residual, and a robust z."""
        with Scratch() as scratch:
            output = scratch.path / "residuals.npz"
            self._use("residuals", scratch, [f"--out={output}", *self._data_flags(keywords, scratch)])
            with np.load(output) as arrays:
                cells = np.flatnonzero(~np.isnan(arrays["value"]))
                table = self._kind.key_columns(self._modes.as_read(), cells)
                for name in ("value", "fitted", "residual", "z"):
                    table[unused(name, table.columns)] = arrays[name].ravel()[cells]
        return table

    def project(self, data: Any, mode: str | int = 1, *, residual: bool = False, **keywords: Any) -> pd.DataFrame:
        """Scores new slices of a mode against the model, and returns labels × components.

        With residual=True a last column has each slice's root mean square residual.
        """
        data = self._conformed(data)
        with Scratch() as scratch:
            kind = self._write_new(scratch, data, [spell(mode)], keywords)
            output = scratch.path / "scores.csv"
            arguments = [f"--out={output}", *flags({"mode": mode, **keywords}, scratch, data)]
            printed = self._use("project", scratch, arguments, kind.files, kind)
            table = pd.read_csv(output, float_precision="round_trip", usecols=lambda name: name != "label")
        scores = pd.DataFrame(
            table.iloc[:, :-1].to_numpy(dtype=float),
            index=kind.index(printed["mode"]),
            columns=_components(table.shape[1] - 1),
        )
        if residual:
            scores["residual"] = table["residual"].to_numpy(dtype=float)
        return scores.take(kind.given_order(printed["mode"]))

    def report(self, out: str | os.PathLike[str], **keywords: Any) -> None:
        """Writes the run's page of plots to an .html file. Keywords include figures and format."""
        with Scratch() as scratch:
            self._use("report", scratch, [f"--out={location(out)}", *flags(keywords, scratch)])

    def to_xarray(self) -> xr.Dataset:
        """Returns the weights, each mode's factors and any bands. A joined mode has its parts as dimensions again."""
        return _export.to_xarray(self.result, self.arrays, self._modes)

    def to_tensorly(self) -> Any:
        """Returns a CPTensor or a TuckerTensor of the data after transform, center and scale."""
        return _export.to_tensorly(self.result, self.arrays)

    def plot(self, components: Sequence[int] | None = None) -> Figure:
        """Draws a row for each component, or for those listed, with a panel for each mode."""
        if self.result["model"] == "covariance":
            return _plot.plot_precisions(self.factors)
        return _plot.plot_factors(self.arrays, self.weights, self._modes, components)

    def _by_mode(self, prefix: str) -> ByMode[pd.DataFrame]:
        frames = {}
        for m, name in enumerate(self._modes.names):
            values = self.arrays.get(f"{prefix}_{m + 1}")
            if values is not None:
                index = self._modes.index(m)
                columns = index if prefix == "precision" else _components(values.shape[1])
                frames[name] = pd.DataFrame(values, index=index, columns=columns, copy=True)
        return ByMode(self._modes.names, frames)

    def _require_bands(self) -> None:
        if "lower_1" not in self.arrays:
            raise InputError("the run has no bands; make the same call with bootstrap=200")

    def _restore(self, values: Floats) -> Any:
        return self._kind.restore(values.copy(), self._modes.as_read(), self.result["spec"])

    def _fill(self, keywords: Mapping[str, Any]) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Keeps the last fill, since it is slow and three methods share it."""
        with Scratch() as scratch:
            options = sorted(self._data_flags(keywords, scratch))
            if self._last_fill is not None and self._last_fill[0] == options:
                return self._last_fill[1:]
            if not keywords and "filled.npz" in self.result["outputs"]:
                filled, summary = dict(np.load(self._file("filled.npz"))), self.result["impute"]
            else:
                files = {name: scratch.path / f"{name}.npy" for name in ("values", "lower", "upper")}
                outputs = [f"--out={files['values']}", f"--lower={files['lower']}", f"--upper={files['upper']}"]
                printed = self._use("impute", scratch, [*outputs, *options])
                filled = {name: np.load(file) for name, file in files.items()}
                summary = {key: value for key, value in printed.items() if key not in ("out", "warnings")}
        self._last_fill = options, filled, summary
        return filled, summary

    def _data_flags(self, keywords: Mapping[str, Any], scratch: Scratch) -> list[str]:
        """Gives flags to a command that reads the data again. Data that is kept in the run moves with it."""
        kept = [re.search(r"[/\\]\.inputs[/\\][0-9a-f]{20}[/\\].*", file) for file in self.result["spec"]["data"]]
        moved = [self.out + match[0] for match in kept if match and not match.string.startswith(self.out + match[0])]
        return flags({"data": moved if len(moved) == len(kept) else None, **keywords}, scratch)

    def _conformed(self, data: Any) -> Any:
        return conformed(data, [mode["name"] for mode in self._modes.as_read()]) if is_xarray(data) else data

    def _write_new(self, scratch: Scratch, data: Any, free: Sequence[str], keywords: Mapping[str, Any]) -> Kind:
        """Writes new data, which may have other slices in the free modes."""
        self._require_same()
        if isinstance(data, pd.DataFrame | pd.Series) and "table" not in self.result["spec"]:
            raise InputError("the run's data was an array, so give the new data as an array or a DataArray too")
        kind = write_data(scratch, data, self.result["spec"], is_new=True)
        spelling = flags({key: keywords.get(key) for key in ("dates", "decimal")}, scratch)
        command = ["new-layout", *flags({"mode": free}, scratch), *spelling, "--", self.out, *kind.files]
        place(kind, scratch, command, self._wording_for(scratch, kind))
        return kind

    def _wording_for(self, scratch: Scratch, kind: Kind) -> Wording:
        return dataclasses.replace(self._wording, scratch=str(scratch.path), row_name=kind.row_name)

    def _use(
        self,
        command: str,
        scratch: Scratch,
        options: Sequence[str],
        files: Sequence[str] = (),
        kind: Kind | None = None,
    ) -> dict[str, Any]:
        """Runs a command on this run, and issues its warnings."""
        self._require_same()
        wording = self._wording_for(scratch, kind or self._kind)
        arguments = [command, "--json", *options, "--", self.out, *files]
        printed = _programs.run_json("ptd", arguments, wording, progress=self._progress)
        warn(map(wording, printed.get("warnings") or []))
        return printed

    def _show(self) -> dict[str, Any]:
        self._require_open()
        return _programs.run_json("ptd", ["show", "--json", "--", self.out], self._wording)

    def _file(self, name: str) -> io.BytesIO:
        self._require_open()
        contents = _programs.run("ptd", ["show", "--", self.out, name], self._wording)
        if hashlib.sha256(contents).hexdigest() != self.result["outputs"][name]:
            raise self._replaced()
        return io.BytesIO(contents)

    def _require_open(self) -> None:
        if self._scratch is not None and not self._scratch.close.alive:
            raise InputError("the run was closed, and its files are gone; make it again")

    def _require_same(self) -> None:
        """Refuses to mix this model with another in the same place. A job that only added bands or fills is none."""
        now = self._show()
        if any(now[key] != self.result[key] for key in ("weights", "selected", "modes", "variance_explained")):
            raise self._replaced()

    def _replaced(self) -> InputError:
        return InputError(f"another job has replaced the run in {self.out}; open that with ptd.load")


def _components(count: int) -> Index:
    return pd.RangeIndex(1, count + 1, name="component")
