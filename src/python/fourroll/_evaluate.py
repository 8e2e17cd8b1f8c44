"""The built-in controllers' tests, for a user's own function."""

import copy
import errno
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import h5py
import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from fourroll_analysis import checksums
from fourroll_analysis.labels import printable
from fourroll_analysis.result_file import ResultFile

from . import _library
from ._library import FilePath, Handle, c
from ._policy import Policy
from ._run import load_whole
from ._session import Session, create_job, warn
from ._values import Floats, numbers

Function = Callable[[Floats], ArrayLike]


def evaluate(
    policy: Function | Mapping[str, Function],
    *,
    output: FilePath | None = None,
    kernel: str = "auto",
    overwrite: bool = False,
    progress: bool | None = None,
    **keys: object,
) -> xr.Dataset:
    """Test a function from measured positions (n, 2) to pushes (n, rollers), without training.

    The other arguments, the warnings and the result are those of run(). `output` stores it for
    `fourroll show` and fourroll-plot. It is never resumed, so an existing file needs `overwrite`.
    A dict of functions by name sweeps `controller` over them.

    The function is called once a control step for n episodes side by side, each in its own row.
    If it has a method reset(), that is called before their first step. The row of a drop that
    has escaped stays as it was, and its push is ignored: it may be NaN or masked. A lost frame is
    a row of NaN, and needs a push like any other.
    """
    functions = dict(policy) if isinstance(policy, Mapping) else {_name(policy): policy}
    if not functions or not all(map(callable, functions.values())):
        raise TypeError(f"evaluate() takes a function or a dict of them, not {policy!r:.80}")
    if "controller" in keys:
        raise ValueError("controller: the function takes its place; load one with fourroll.Policy")
    if keys.pop("effort_penalty", None) is not None:
        warn("effort_penalty: tests put no price on effort, so evaluate() ignores the key")
    job = create_job(None, {"batches": 1, **keys, "controller": "none"})
    if output is not None:
        _check_output(Path(output), overwrite)
    beside = None if output is None else Path(output).parent
    with TemporaryDirectory(prefix="fourroll-", dir=beside) as folder:
        parts = [Path(folder, f"{n}.h5") for n in range(len(functions))]
        session = Session(kernel, progress=progress)
        for function, part in zip(functions.values(), parts, strict=True):
            _test(function, session, job, part)
        joined = Path(folder, "joined.h5")
        _join(parts, [str(name) for name in functions], joined)
        data = load_whole(joined)
        if output is not None:
            with joined.open("rb") as file:
                os.fsync(file.fileno())
            joined.replace(output)
    return data


def _name(function: object) -> str:
    if isinstance(function, Policy):
        return str(function.settings["controller"])
    return str(getattr(function, "__name__", type(function).__name__)).strip("<>")


def _check_output(path: Path, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "the output's folder is missing", str(path.parent))
    if os.path.lexists(path) and not (overwrite and path.is_file()):
        raise FileExistsError(errno.EEXIST, "only overwrite=True replaces a file", str(path))
    if os.path.lexists(f"{path}.journal"):
        raise FileExistsError(errno.EEXIST, "an unfinished run has this output", str(path))


def _test(function: Function, session: Session, job: Handle, path: Path) -> None:
    if isinstance(function, Policy):  # tests change its memory, draws and Péclet number
        function = copy.copy(function)

    def act(context: object, asked: Any, pushes: Any) -> bool:
        question = _library.Question.from_buffer_copy(asked.contents)
        seen = np.ctypeslib.as_array(question.seen, (question.count, 2)).copy()
        answer = session.ask(partial(_answer, function, question, seen))
        if answer is not None:
            np.ctypeslib.as_array(pushes, answer.shape)[:] = answer
        return answer is not None

    session.run(c.fourroll_job_evaluate, job, path, _library.Act(act))


def _answer(function: Function, question: _library.Question, seen: Floats) -> Floats:
    if question.step == 0:
        if isinstance(function, Policy):
            function.expect(question.peclet)
        if hasattr(function, "reset"):
            function.reset()
    shape = (question.count, question.rollers)
    pushes = numbers(function(seen), "the function's pushes")
    if pushes.shape != shape and (question.rollers != 1 or pushes.shape != shape[:1]):
        raise ValueError(
            f"with rollers={question.rollers} the function must give pushes of the shape {shape} "
            f"for these {question.count} positions, not {pushes.shape}"
        )
    return pushes.reshape(shape)


def _join(parts: list[Path], names: list[str], path: Path) -> None:
    """One result file with the sets of each part in turn.

    Its job is in `evaluated_job`, which only `fourroll show` reads. Under the usual name, a run
    could take these results for those of `controller: none`.
    """
    with ExitStack() as stack:
        checked = [stack.enter_context(ResultFile(part)).dataset("main") for part in parts]
        first = stack.enter_context(h5py.File(parts[0]))
        # HDF5's earlier formats have no checksums in their headers.
        file = stack.enter_context(h5py.File(path, "w", track_order=True, libver=("v108", "v108")))
        file.attrs.update({"evaluated_job" if k == "job" else k: v for k, v in first.attrs.items()})
        file.attrs["evaluated"] = ", ".join(names)
        file.attrs["evaluated_names"] = "".join(f"{printable(name)}\n" for name in names)
        study = file.create_group("main", track_order=True)
        study.attrs.update(first["main"].attrs)
        if len(names) > 1:
            study.attrs["swept"] = f"controller,{study.attrs['swept']}".rstrip(",")
        data, sets = checked[0], checked[0].sizes["set"]
        own = {"set": np.arange(sets * len(names)), "controller": np.array(names, "O").repeat(sets)}
        for name, dataset in first["main"].items():
            sources = checked if "set" in data[name].dims else [data]
            values = own[name] if name in own else np.concatenate([s[name] for s in sources])
            _copy(dataset, values, study)
        for name, dataset in study.items():
            for axis, scale in zip(dataset.dims, data[name].dims, strict=True):
                if scale != name:
                    axis.attach_scale(study[scale])


def _copy(dataset: h5py.Dataset, values: ArrayLike, study: h5py.Group) -> None:
    """The program reads the tasks' numbers, which are NaN until written, in the blocks in which it
    wrote them, and every other dataset as one block."""
    name = dataset.name.rpartition("/")[2]
    layout = {key: getattr(dataset, key) for key in ("dtype", "chunks", "fletcher32")}
    made = study.create_dataset(name, data=values, **layout)
    of_tasks = dataset.dtype == float and np.isnan(dataset.fillvalue)
    checksums.seal(made, checksums.Checksums(dataset).block if of_tasks else made.shape)
    made.attrs["long_name"] = dataset.attrs["long_name"]
    if dataset.is_scale:
        made.make_scale(name)
