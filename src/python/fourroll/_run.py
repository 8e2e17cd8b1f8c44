"""Running a job, and writing it as a file."""

import errno
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xarray as xr

from fourroll_analysis import load, study_names

from ._library import FilePath, Handle, c
from ._session import Session, create_job

_HEADING = b"# Written by fourroll.write_job(), which may replace this file.\n"

# The folders of interrupted runs that had no `output`, by job and kernel.
_interrupted: dict[tuple[bytes, str], TemporaryDirectory[str]] = {}


def run(
    job: FilePath | None = None,
    *,
    output: FilePath | None = None,
    threads: int | None = None,
    kernel: str = "auto",
    overwrite: bool = False,
    progress: bool | None = None,
    **keys: object,
) -> Any:
    """Run a job file, or the defaults, with `keys` in place of its own: `fourroll run`.

    Returns an xarray.Dataset as load() does, or for a job of several studies a dict of them by
    name. `output` is resumed and grown; without it the results are held in memory alone.
    `overwrite` discards what it holds. After Ctrl-C the same call goes on from the finished tasks.
    `threads` and `kernel` are as --threads and --kernel. `progress` shows or hides the progress
    bar, which by default shows in a terminal or a notebook.
    """
    handle = create_job(job, keys)
    session = Session(kernel, threads=threads, overwrite=overwrite, progress=progress)
    if output is not None:
        session.run(c.fourroll_job_run, handle, output)
        studies = {name: load(output, name) for name in study_names(output)}
    else:
        studies = _run_in_memory(session, handle, kernel)
    return studies if len(studies) > 1 else studies.popitem()[1]


def _run_in_memory(session: Session, job: Handle, kernel: str) -> dict[str, xr.Dataset]:
    identity = (_text(job), kernel)
    folder = _interrupted.pop(identity, None) or TemporaryDirectory(prefix="fourroll-")
    path = Path(folder.name, "results.h5")
    try:
        session.run(c.fourroll_job_run, job, path)
        return {name: load_whole(path, name) for name in study_names(path)}
    except KeyboardInterrupt:
        _interrupted[identity] = folder
        raise
    finally:
        if _interrupted.get(identity) is not folder:
            folder.cleanup()


def write_job(
    path: FilePath, job: FilePath | None = None, *, overwrite: bool = False, **keys: object
) -> None:
    """Check what run(job, **keys) would run, and write it as a job file for the command.

    It replaces a file that it did not write only with overwrite=True.
    """
    text = _text(create_job(job, keys))
    target = Path(path)
    if not overwrite and target.is_file():
        with target.open("rb") as file:
            if not _HEADING.startswith(file.read(len(_HEADING))):
                reason = "write_job() did not write this file; overwrite=True replaces it"
                raise FileExistsError(errno.EEXIST, reason, str(target))
    target.write_bytes(_HEADING + text)


def load_whole(path: FilePath, study: str | None = None) -> xr.Dataset:
    """A study that outlives its file."""
    with load(path, study) as data:
        return data.load()


def _text(job: Handle) -> bytes:
    with job as address:
        return bytes(c.fourroll_job_text(address))
