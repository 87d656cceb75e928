"""Running Snakemake behind one line of progress for each step."""

import argparse
import json
import re
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline_lib.paths import HOME, LOGS, PLAN, WORK

_EVENT = re.compile(
    r"^(?:local)?(?:rule|checkpoint) (\w+):$"
    r"|^Finished jobid: \d+ \(Rule: (\w+)\)|^Error in rule (\w+):",
    re.M,
)
_ENDING = re.compile(r"^(?:pipespan stopped:|Nothing to be done.*|.*, as of [\d-]{10})$", re.M)
_SNAKEMAKES_LAST = re.compile(r"^(?:Complete log|Elapsed time)", re.M)
_WIDTH, _SECONDS_BETWEEN = 24, 0.25


def run_with_progress(command: list[str], env: dict[str, str]) -> int:
    """Snakemake's log goes to a file. Where it starts no job, as with --list, it is shown whole."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    folder = parser.parse_known_args(command)[0].directory
    with TemporaryDirectory() as scratch, Path(scratch, "log").open("wb") as file:
        process, steps = subprocess.Popen(command, env=env, stderr=file), _Steps(folder)
        while process.poll() is None:
            # Snakemake gets the interrupt too, and needs time to stop its jobs.
            with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
                process.wait(_SECONDS_BETWEEN)
            log = Path(file.name).read_text(encoding="utf-8", errors="replace")
            steps.show(_EVENT.findall(log))
    saved, where = folder / LOGS / "run.log", ""
    if steps.close():
        with suppress(OSError):
            saved.write_text(log, encoding="utf-8")
            where = f"Full log: {saved}\n"
    if ending := _ENDING.search(log):
        log = f"\n{_SNAKEMAKES_LAST.split(log[ending.start() :])[0]}{where}"
    print(log, end="", file=sys.stderr)
    return process.returncode


class _Steps:
    """A line for each step as it ends. On a terminal, the last line shows those at work."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._seen = folder, 0
        self._jobs, self._since = Counter[str](), dict[str, float]()
        self._shards, self._entries = set[Path](), list[Path]()

    def show(self, events: list[tuple[str, str, str]]) -> None:
        """Each event names a rule whose job started, finished or failed."""
        for started, finished, failed in events[self._seen :]:
            if (name := started or finished or failed) == "all":
                continue
            self._jobs[name] += 1 if started else -1
            self._since.setdefault(name, time.monotonic())
            if started == "simulate":
                self._await_shards()
            if self._jobs[name] <= 0:
                self._end(name, "stopped" if failed else "")
        self._seen = len(events)
        if self._since and sys.stderr.isatty():
            names = ", ".join(self._since).replace("_", " ").capitalize()
            seconds = time.monotonic() - min(self._since.values())
            self._print(f"{names:18}{seconds:6.1f} s  {self._bar()}", end="")

    def close(self) -> bool:
        """Whether any job started."""
        for name in list(self._since):
            self._end(name, "stopped")
        return bool(self._jobs)

    def _end(self, name: str, detail: str) -> None:
        self._jobs[name], seconds = 0, time.monotonic() - self._since.pop(name)
        if name == "simulate":
            detail, self._entries = detail or f"{len(self._entries):,} cases", []
        self._print(f"{name.replace('_', ' ').capitalize():18}{seconds:6.1f} s  {detail}", end="\n")

    def _bar(self) -> str:
        if not self._entries:
            return ""
        done = sum(entry.exists() for entry in self._entries)
        filled = "#" * (_WIDTH * done // len(self._entries))
        return f"[{filled:{_WIDTH}}] {done:,} of {len(self._entries):,}"

    def _print(self, line: str, end: str) -> None:
        width = shutil.get_terminal_size().columns - 1
        line = f"\r{line[:width]:{width}}" if sys.stderr.isatty() else line.rstrip()
        print(line, end=end, file=sys.stderr, flush=True)

    def _await_shards(self) -> None:
        """Notes the cache entries that this run's new shards will write, wherever those run."""
        with suppress(OSError, ValueError):
            plan = json.loads((self._folder / PLAN).read_bytes())
            cache = self._folder / HOME / "cache" / plan["code"]
            shards = (self._folder / WORK).glob(f"*/shard_*_{plan['attempt']}.json")
            for file in {each for each in shards if "." not in each.parent.name} - self._shards:
                self._entries += [cache / key for key in json.loads(file.read_bytes())]
                self._shards.add(file)
