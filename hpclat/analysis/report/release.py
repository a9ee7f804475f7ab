"""The data release: each plotted curve with its covariance and with how it was made, as CSV and in pyerrors' JSON."""

import copy
import gzip
import operator
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pyerrors import Obs
from pyerrors.input.json import create_json_string

from hpclat import __version__
from hpclat.analysis.report.contents import Contents, Released, as_text
from hpclat.analysis.report.drawing import doubts, drawable
from hpclat.analysis.report.health import provenance
from hpclat.analysis.report.sharing import shared
from hpclat.analysis.report.typography import file_name
from hpclat.statistics.gamma_method import S, combine

FORMAT_VERSION = 1
MOST_POINTS = 2000  # a covariance grows with their square
FILES = ("points", "covariance", "json")  # the columns of the index that name them
README = f"""Curves released by hpclat {__version__}, in the release format {FORMAT_VERSION}

index.csv has a row for each curve: what it is, how it was made, and its files.

NAME.csv has a row for each point: x, value and error. `note` and `doubt` say what is wrong with a point, if anything.
  `systematic`, where there is one, is part of neither the error nor the covariance.
NAME_covariance.csv is the covariance of those values, with no header. Its diagonal is the squared error, with the
  autocorrelation and the scale's error. It is singular if the curve is renormalised, or has more points than
  configurations: a correlated fit must drop those directions, and count that many degrees of freedom less.
NAME.json.gz has the same points as pyerrors observables, which keep the correlations between different curves too.
  Its description has x, and how the curve and its ensembles were made. Configurations are counted 1, 2, ... along each
  chain, without holes, so that gamma_method(S={S}) gives the errors in NAME.csv. Only a curve that was
  measured on an irregular part of its chain keeps holes, for which pyerrors can give larger errors.

    found = pyerrors.input.json.load_json("NAME.json.gz", full_output=True)
    x, points = found["description"]["x_values"], found["obsdata"][0]
"""

Times = dict[str, NDArray[np.int64]]  # of all the configurations of each replica


def write_release(contents: Contents, folder: Path) -> pd.DataFrame:
    """It gives the index."""
    folder.mkdir(exist_ok=True)
    taken = {"index"}
    ensembles = {
        name: {key: value for key, value in row.items() if not pd.isna(value)} | provenance(contents.ensembles[name])
        for name, row in (
            contents.table("ensembles").set_index("ensemble").to_dict("index").items() if contents.ensembles else ()
        )
    }
    times = all_times(contents)
    tasks = []
    for each in contents.released:
        stem = folder / file_name(f"{each.quantity} {each.ensemble}", taken)
        taken.add(f"{stem.name}_covariance")
        own = {each.ensemble: ensembles[each.ensemble]} if each.ensemble in ensembles else ensembles
        tasks.append(partial(write_curve, each, stem, own, times))
    index = pd.DataFrame([row for row in shared(tasks) if row])
    as_text(index).to_csv(folder / "index.csv", index=False, errors="replace")
    (folder / "README.txt").write_text(README, encoding="utf-8")
    return index.reindex(columns=["ensemble", "quantity", *FILES])


def write_curve(released: Released, stem: Path, ensembles: dict[str, dict], times: Times) -> dict[str, Any]:
    """It gives the curve's row of the index, which is empty if no point was drawn."""
    rows = drawable(released.curve.table())
    if rows.empty:
        return {}
    curve, about = released.curve[rows.index.to_numpy()], {key: each for key, each in released.about.items() if each}
    if scales := "; ".join(filter(None, (each["scale_doubt"] for each in ensembles.values()))):
        about["scale_doubt"] = scales
    named = {"ensemble": released.ensemble, "quantity": released.quantity}
    files = dict.fromkeys(FILES, "") | {"points": f"{stem.name}.csv"}
    if "doubt" in about:
        rows = rows.assign(doubt=doubts(rows).replace("", about["doubt"]))
    rows.to_csv(stem.parent / files["points"], index=False)
    if len(rows) > MOST_POINTS:
        return named | files | about | {"remark": f"it has no covariance, since it has over {MOST_POINTS} points"}
    if not any(isinstance(point, Obs) for point in curve.points):
        return named | files | about | {"remark": "it is exact"}
    files["covariance"] = f"{stem.name}_covariance.csv"
    np.savetxt(stem.parent / files["covariance"], curve.covariance(), "%.15g", ",")
    if all(each["errors"] == "correlated" for each in ensembles.values()):  # or else the points have no history
        files["json"] = f"{stem.name}.json.gz"
        columns = {
            f"{name}_values": rows[name].fillna(0 if name == "systematic" else "").tolist()
            for name in ("x", "systematic", "doubt")
            if name in rows
        }
        made = {"program": f"hpclat {__version__}", "format_version": FORMAT_VERSION, "ensembles": ensembles}
        text = create_json_string([alike(curve.points, times)], encodable(named | about | columns | made), indent=0)
        (stem.parent / files["json"]).write_bytes(gzip.compress(text.encode(), compresslevel=1))
    return named | files | about


def encodable(value: Any) -> Any:
    """With a question mark for each byte of a file's name that the locale could not decode."""
    if isinstance(value, dict):
        return {encodable(key): encodable(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(encodable, value))
    return value.encode(errors="replace").decode() if isinstance(value, str) else value


def all_times(contents: Contents) -> Times:
    found: dict[str, list] = defaultdict(list)
    for file in (file for ensemble in contents.ensembles.values() for file in ensemble.files):
        found[file.replica].append(file.times())
    return {replica: np.unique(np.concatenate(each)) for replica, each in found.items()}


def alike(points: Sequence[Any], times: Times) -> list[Obs]:
    """pyerrors takes a list only if all its points depend on the same things, as an exact one does not."""
    observables = [point for point in points if isinstance(point, Obs)]
    kinds = {repr(each.idl) + repr(sorted(each.cov_names)): each for each in observables}
    if len(kinds) > 1 or len(observables) < len(points):
        zero = 0 * combine(lambda *each: sum(each[1:], each[0]), *kinds.values())
        points = [combine(operator.add, zero, point) for point in points]
    counts = {name: counted(own, times.get(name)) for name, own in points[0].idl.items()}
    return [renumbered(point, counts) for point in points]


def counted(own: Sequence[int], times: NDArray[np.int64] | None) -> range | list[int]:
    """Some configurations' places along their chain, whose holes pyerrors would take for lags with no correlation."""
    ranks = np.arange(len(own))
    found = ranks if times is None else np.searchsorted(times, own)
    places = (1 + ranks + np.maximum.accumulate(found - ranks)).tolist()  # two bins must not share a place
    step = places[1] - places[0]
    return even if list(even := range(places[0], places[-1] + step, step)) == places else places


def renumbered(point: Obs, counts: dict[str, range | list[int]]) -> Obs:
    result = copy.copy(point)
    result.idl = counts
    return result
