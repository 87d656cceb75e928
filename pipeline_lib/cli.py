"""The `pipespan` command."""

import argparse
import io
import os
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline_lib.errors import PipespanError
from pipeline_lib.paths import CONFIG_VARIABLE, RESULTS, project_root
from pipeline_lib.runtime.failure import describe

_SHIPPED_PROFILES = ("slurm",)
_FULL_LOG = "--full-log"


def main(argv: Sequence[str] | None = None) -> int:
    _set_output(errors="backslashreplace")  # a Windows code page lacks most of the world's letters
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        # All that follows `run` is Snakemake's, but for a leading config.
        if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):
            return _run(words[1:])
        arguments = _parser().parse_args(words)
        code = arguments.action(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as from `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (PipespanError, OSError) as error:
        print(describe(error), file=sys.stderr)
        return 1


def _set_output(**how: Any) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(**how)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pipespan", description="Remaining life of a buried pipe network."
    )
    parser.add_argument("--version", action="version", version=version("pipespan"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    init = commands.add_parser("init", help="draft a config from your files")
    init.add_argument("pipes", type=Path, help="the pipe layer or table")
    init.add_argument("others", type=Path, nargs="*", help="failures, soil tests and other tables")
    init.add_argument(
        "-o", "--output", default="pipespan.yaml", help="default: %(default)s; - prints it"
    )
    init.set_defaults(action=_init)

    check = commands.add_parser(
        "check", help="list every problem in the inputs, without simulating"
    )
    check.add_argument("config", type=Path)
    check.add_argument("--csv", type=Path, help="also write each row's problem to this file")
    check.set_defaults(action=_check)

    commands.add_parser(
        "run",
        help="assess a network, or the demo",
        usage="pipespan run [CONFIG] [--full-log] [Snakemake options]",
        description="Writes results/ in this folder, or in that of --directory. Without a config "
        "it assesses the demo. It uses all cores unless you give --cores; --profile slurm "
        "submits to a cluster. --full-log shows all that Snakemake says, in place of the progress.",
    )

    explain = commands.add_parser("explain", help="show one segment's or defect's working")
    explain.add_argument("id", help="the segment's or the defect's id")
    explain.add_argument("--results", type=Path, default=Path(RESULTS), help="default: %(default)s")
    explain.set_defaults(action=_explain)
    return parser


def _run(words: list[str]) -> int:
    from pipeline_lib.runtime.progress import run_with_progress

    env = dict(os.environ)
    if words and not words[0].startswith("-"):
        env[CONFIG_VARIABLE] = str(Path(words.pop(0)).absolute())
    root = project_root()
    for position, word in enumerate(words[1:], 1):
        if words[position - 1] == "--profile" and word in _SHIPPED_PROFILES:
            words[position] = word if Path(word).exists() else str(root / "profiles" / word)
    # The last of a repeated option wins, so the user's words go last.
    cores = [] if {"--profile", "--executor", "--jobs", "-j"} & set(words) else ["--cores", "all"]
    options = [word for word in words if word != _FULL_LOG]
    command = [sys.executable, "-m", "snakemake", "-s", str(root / "Snakefile"), *cores, *options]
    if _FULL_LOG in words:
        return subprocess.call(command, env=env)
    return run_with_progress(command, env)


def _init(arguments: argparse.Namespace) -> int:
    from pipeline_lib.drafting.draft import draft_config

    if arguments.output == "-":
        _set_output(encoding="utf-8")  # it is going into a file, which must keep every letter
        print(draft_config(arguments.pipes, arguments.others, Path.cwd()), end="")
        return 0
    output = Path(arguments.output)
    if output.exists():
        raise PipespanError(f"{output} exists already. Name another file with --output.")
    text = draft_config(arguments.pipes, arguments.others, output.absolute().parent)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(text, encoding="utf-8")
    print(text)
    print(f"# Saved as {output}. Check the guesses, then: pipespan check {output}")
    return 0


def _check(arguments: argparse.Namespace) -> int:
    from pipeline_lib.inputs.account import as_text, published
    from pipeline_lib.model.checks import load_checked
    from pipeline_lib.outputs.csv_export import write_csv
    from pipeline_lib.stages.check import check

    if arguments.csv and arguments.csv.exists():
        raise PipespanError(f"{arguments.csv} exists already. Name another file with --csv.")
    config = load_checked([arguments.config])
    log, errors = check(config)
    issues, rows = published(log, config)
    for error in errors:
        print(f"Error: {error}\n")
    # An error stops the reading part of the way, so the rows would not be a true count.
    print(as_text(issues, None if errors else rows))
    if arguments.csv:
        write_csv(issues, arguments.csv)
    verdict = (
        f"{len(errors)} to fix before a run, listed first" if errors else "nothing stops a run"
    )
    print(f"Notes on the data: {len(issues):,}. Errors: {verdict}.")
    return 1 if errors else 0


def _explain(arguments: argparse.Namespace) -> int:
    from pipeline_lib.outputs.explain import explain

    print(explain(arguments.results, arguments.id))
    return 0
