"""The fourroll-plot command. Only this module prints."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, TextIO

from . import workers
from .choice import chosen_studies
from .labels import counted, printable
from .metrics import metrics_of
from .result_file import BadChoice, ResultError, ResultFile
from .study import Study, Unsuitable
from .summary import write_summaries

EXIT_FAILURE = 1
EXIT_BAD_CHOICE = 2
EXIT_INTERRUPTED = 130

_UNITS_AN_INCH = {"": 1, "in": 1, "cm": 2.54, "mm": 25.4}
_SIDES = 1, 40  # inches


def _version() -> str:
    for distribution in ("fourroll-analysis", "fourroll"):  # the second holds this package too
        with suppress(PackageNotFoundError):
            return version(distribution)
    return "(not installed)"


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _size(text: str) -> tuple[float, float]:
    found = re.fullmatch(r"(\d*\.?\d+)[x×,](\d*\.?\d+) ?(in|cm|mm|)", text)
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 3.4x2.6 (inches) or 86x60mm")
    width, height = (float(side) / _UNITS_AN_INCH[found[3]] for side in found.group(1, 2))
    if not all(_SIDES[0] <= side <= _SIDES[1] for side in (width, height)):
        raise argparse.ArgumentTypeError(f"a side must be {_SIDES[0]} to {_SIDES[1]} inches long")
    return width, height


def _value(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return {"true": True, "false": False}.get(text, text)


def _selection(text: str) -> tuple[str, list[Any]]:
    key, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not like gamma=0.9 or gamma=0.9,0.95")
    return key, [_value(value) for value in values.split(",")]


def _add_choices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("choosing what to draw").add_argument
    add("where", metavar="KEY=VALUE", nargs="*", type=_selection, help="only these values")
    add("--study", metavar="NAME", action="append", help="only this study; may be repeated")
    add(
        "--figure", metavar="NAME", help="only this figure; then -o may name a PNG, PDF or SVG file"
    )
    metrics = (
        f"{', '.join(metrics_of([]))}, or test_NAME or grid_NAME of another measure in the file"
    )
    add("--metric", metavar="NAME", help=f"draw and rank by: {metrics}")
    add("--size", metavar="WxH", type=_size, help="of each figure: 3.4x2.6 (inches), or 86x60mm")
    add("--list", action="store_true", help="name the file's studies and the figures")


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
    _add_choices(parser)
    return parser


def _say(text: str, stream: TextIO) -> None:
    """On one line, whatever a name holds and the terminal can show."""
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), file=stream)


def _warn(text: str) -> None:
    _say(f"fourroll-plot: {text}", sys.stderr)


def _report(file: ResultFile, studies: dict[str, Study], options: argparse.Namespace) -> list[str]:
    options.output.mkdir(parents=True, exist_ok=True)
    summaries = partial(write_summaries, list(studies.values()), options.output)
    with workers.meanwhile(summaries, options.workers):
        from .output import Report

        report = Report(file, studies, options.output, options.size)
        path = report.write(options.workers, with_movie=not options.no_movie)
    for warning in report.warnings:
        _warn(warning)
    return [f"Wrote {counted(report.figures, 'figure')} and {path}", *report.findings]


def _figures(studies: dict[str, Study], options: argparse.Namespace) -> list[str]:
    from .output import write_figure

    lines = []
    for item in write_figure(options.figure, studies, options.output, options.size):
        if isinstance(item, str):
            _warn(item)
        else:
            lines += [f"Wrote {item.path}", item.caption]
    return lines


def _plot(options: argparse.Namespace) -> list[str]:
    """Matplotlib is imported late, so that a bad file and the CSV files need not wait for it."""
    os.environ["MPLBACKEND"] = "agg"  # an inherited value may name a backend that is not here
    with ResultFile(options.file) as file:
        studies = chosen_studies(file, options.study, dict(options.where), options.metric)
        if file.warning:
            _warn(file.warning)
        if options.list:
            from .output import listing

            return list(listing(studies))
        return _figures(studies, options) if options.figure else _report(file, studies, options)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_intermixed_args(arguments)
    if arguments is None:  # a process of its own, in which collecting takes a tenth of the time
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    try:
        for line in _plot(options):
            _say(line, sys.stdout)
    except ResultError as error:
        _warn(str(error))
        return EXIT_FAILURE
    except (BadChoice, Unsuitable) as error:
        _warn(error.args[0])
        return EXIT_BAD_CHOICE
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        _warn(f"cannot write to {options.output}: {cause or error}")
        return EXIT_FAILURE
    except (MemoryError, BrokenExecutor):
        _warn("out of memory, or a worker was killed; try --workers 1")
        return EXIT_FAILURE
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    return 0
