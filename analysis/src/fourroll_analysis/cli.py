"""The fourroll-plot command. Only this module prints."""

import argparse
import os
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TextIO

from . import workers
from .labels import counted
from .result_file import ResultError, ResultFile

EXIT_FAILURE = 1
EXIT_INTERRUPTED = 130


def _version() -> str:
    try:
        return version("fourroll-analysis")
    except PackageNotFoundError:
        return "(not installed)"


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fourroll-plot",
        description="Draw the figures that suit a result file of fourroll, as PNG and PDF, and "
        "write report.html and results.csv beside them.",
    )
    parser.add_argument("file", metavar="FILE.h5", type=Path, help="from fourroll run or snapshot")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, default="figures", help="default: figures"
    )
    parser.add_argument("--no-movie", action="store_true", help="leave out the paper's movie")
    parser.add_argument(
        "--workers",
        metavar="N",
        type=_positive,
        default=workers.default_count(),
        help=f"processes that draw; default: one for each core, up to {workers.MOST_BY_DEFAULT}",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    return parser


def _say(text: str, stream: TextIO) -> None:
    """On one line, whatever a name holds and the terminal can show."""
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    encoding = stream.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def _plot(options: argparse.Namespace) -> None:
    with ResultFile(options.file) as file:
        os.environ["MPLBACKEND"] = "agg"  # an inherited value may name a backend that is not here
        from .output import Output  # imports Matplotlib, which a bad file need not wait for

        output = Output(file, options.output, options.workers)
        report = output.write(with_movie=not options.no_movie)
    gaps = [f"tasks left out of the means: {output.tally.gaps}"] * bool(output.tally.gaps)
    for warning in [*output.warnings, *gaps]:
        _say(f"fourroll-plot: {warning}", sys.stderr)
    _say(f"Wrote {counted(output.figures, 'figure')} and {report}", sys.stdout)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        _plot(options)
    except ResultError as error:
        _say(f"fourroll-plot: {error}", sys.stderr)
        return EXIT_FAILURE
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        _say(f"fourroll-plot: cannot write to {options.output}: {cause or error}", sys.stderr)
        return EXIT_FAILURE
    except (MemoryError, BrokenExecutor):
        _say("fourroll-plot: out of memory, or a worker was killed; try --workers 1", sys.stderr)
        return EXIT_FAILURE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0
