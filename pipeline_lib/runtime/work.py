"""What a stage sees of a run: the tables and notes so far, and the results of simulations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import IssueLog
from pipeline_lib.folder import Folder
from pipeline_lib.parallel import BATCH_ROWS, in_parallel, in_processes
from pipeline_lib.paths import RESULTS
from pipeline_lib.runtime.cache import Cache
from pipeline_lib.runtime.shards import Simulations
from pipeline_lib.shapes import Shapes
from pipeline_lib.stages.tables import TABLES
from pipeline_lib.task import Task

SEGMENT = "segment"
# A file up to this size is read once for a whole step.
_SMALL_BYTES = 500_000


class Work:
    """One step's folder, and those of the steps before it. Each stage has a folder in its step's.

    A stage that writes a table replaces it for later stages; one that extends it adds columns.
    """

    def __init__(
        self,
        path: Path,
        upstream: Sequence[Path] = (),
        cache: Cache | None = None,
        record: Callable[[], dict[str, Any]] = dict,
    ) -> None:
        self.path, self.record = path, record
        self._stages = {
            folder.name.partition("_")[2]: Folder(folder)
            for step in upstream
            for folder in sorted(step.glob("[0-9][0-9]_*"))
        }
        self.simulated = Simulations(cache or Cache(path, "", ""), upstream)
        self._small: dict[Path, dict[str, pd.Series]] = {}
        self.begin("")

    def run(self, config: Config, *stages: str) -> "Work":
        """Stages joined by ` & ` run side by side, and see nothing of each other."""
        for group in stages:
            before, calls = dict(self._stages), []
            for stage in group.split(" & "):
                self.begin(stage)
                apart = copy(self)
                apart._stages = before | {stage: self.out}
                calls.append(partial(apart._run_stage, config))
            for planned in in_processes(calls):
                self.simulated.planned.update(planned)
        return self

    def _run_stage(self, config: Config) -> dict[str, Task]:
        import_module(f"pipeline_lib.stages.{self._stage}").run(config, self)
        if self.log.has_rows():
            self.out.write("issues", self.log.table())
        return self.simulated.planned

    def begin(self, stage: str) -> None:
        """From here on, what is written is that stage's."""
        self._stage, self.log = stage, IssueLog()
        self.out = Folder(self.path / f"{len(self._stages):02}_{stage}")
        if stage:
            self.out.path.mkdir(parents=True, exist_ok=True)
            self._stages[stage] = self.out

    def results(self) -> Folder:
        """Where this stage puts files for `results/`."""
        (self.out.path / RESULTS).mkdir(exist_ok=True)
        return self.results_of(self._stage)

    def folder_of(self, stage: str) -> Folder:
        return self._stages[stage]

    def results_of(self, stage: str) -> Folder:
        return Folder(self._stages[stage].path / RESULTS)

    def plan(self, tasks: Iterable[Task]) -> None:
        """Their results are in `simulated` for the later steps."""
        self.simulated.planned.update((task.key, task) for task in tasks)

    def write(self, name: str, table: pd.DataFrame) -> None:
        self._store(name, self._checked(name, table))

    def write_all(self, tables: Mapping[str, pd.DataFrame]) -> None:
        in_parallel(lambda name: self.write(name, tables[name]), tables)

    def extend(self, name: str, columns: pd.DataFrame) -> None:
        """Add or replace columns, by the table's key. A table of segments must have them all."""
        columns, key = self._checked(name, columns), TABLES[name].key
        known = pd.DataFrame(self._columns(*self._parts(name)[0], key))
        if key == [SEGMENT]:
            fits = columns[SEGMENT].reset_index(drop=True).equals(known[SEGMENT])
        else:
            fits = len(columns[key].merge(known)) == len(columns)
        if not fits:
            raise ValueError(f"{self._stage} adds columns to rows that are not those of {name}")
        self._store(f"{name}+", columns)

    def _store(self, name: str, table: pd.DataFrame) -> None:
        self._small.pop(self.out.path / f"{name}.parquet", None)
        self.out.write(name, table)

    def has(self, name: str) -> bool:
        return any(folder.has(name) for folder in self._stages.values())

    def tables(self) -> list[str]:
        return sorted({n.rstrip("+") for each in self._stages.values() for n in each.tables()})

    def read(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        *,
        geometry: bool = False,
        stage: str | None = None,
    ) -> pd.DataFrame:
        """The table as it stands, or only what one `stage` wrote of it."""
        key = TABLES[name].key if name in TABLES else []
        first, *later = [(self._stages[stage], name)] if stage else self._parts(name)
        wanted = columns and list(dict.fromkeys([*key, *columns]))
        found = self._columns(*first, wanted)
        for part in later:
            added = self._columns(*part, wanted)
            if key != [SEGMENT] and not all(added[each].equals(found[each]) for each in key):
                keys = pd.DataFrame({each: found[each] for each in key})
                added = dict(keys.merge(pd.DataFrame(added), "left", key).items())
            found |= added
        order = [each for each in wanted or found if not (each == SEGMENT and _is_indexed(name))]
        # A copy packs like columns together, which is worth it but for a large, joined table.
        rows = next(iter(found.values())).index
        packed = not later or len(rows) <= BATCH_ROWS
        table = pd.DataFrame({each: found[each] for each in order}, rows, copy=packed)
        if geometry and (shapes := self.shapes(name)).crs is not None:
            return table.set_geometry(shapes.decoded())
        return table

    def _columns(
        self, folder: Folder, name: str, wanted: Sequence[str] | None
    ) -> dict[str, pd.Series]:
        file = folder.path / f"{name}.parquet"
        if file not in self._small:
            if file.stat().st_size > _SMALL_BYTES:
                names = [each for each in folder.columns(name) if not wanted or each in wanted]
                return dict(folder.read(name, names).items()) if names else {}
            self._small[file] = dict(folder.read(name).items())
        return {c: each for c, each in self._small[file].items() if not wanted or c in wanted}

    def get(self, name: str, columns: Sequence[str] | None = None) -> pd.DataFrame | None:
        return self.read(name, columns) if self.has(name) else None

    def shapes(self, name: str = "segments") -> Shapes:
        return Shapes.read(self.files(name)[0])

    def files(self, name: str) -> list[Path]:
        """The file of the table, which has any geometry, and then those that add columns."""
        return [folder.path / f"{part}.parquet" for folder, part in self._parts(name)]

    def write_note(self, name: str, note: Any) -> None:
        self.out.write_note(name, note)

    def note(self, name: str) -> Any:
        """None if no stage wrote it."""
        holders = [each for each in self._stages.values() if (each.path / f"{name}.json").exists()]
        return holders[-1].read_note(name) if holders else None

    def issues(self) -> pd.DataFrame:
        parts = [each.read("issues") for each in self._stages.values() if each.has("issues")]
        return pd.concat([IssueLog().table(), *parts], ignore_index=True)

    def _parts(self, name: str) -> list[tuple[Folder, str]]:
        parts: list[tuple[Folder, str]] = []
        for folder in reversed(self._stages.values()):
            if folder.has(f"{name}+"):
                parts.insert(0, (folder, f"{name}+"))
            if folder.has(name):
                return [(folder, name), *parts]
        raise KeyError(f"no stage before {self._stage} wrote {name}")

    def _checked(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        if name not in TABLES:
            return table
        stated, where = TABLES[name], f"{name} from {self._stage} (see stages/tables.py)"
        if _is_indexed(name):
            table = table.sort_index().assign(**{SEGMENT: lambda ordered: ordered.index})
        if self._stage not in stated.columns:
            raise ValueError(f"{where} is not stated")
        if missing := [c for c in (*stated.key, *stated.columns[self._stage]) if c not in table]:
            raise ValueError(f"{where} lacks {', '.join(missing)}")
        if stated.key and not table[stated.key].set_index(stated.key).index.is_unique:
            raise ValueError(f"{where} has two rows with one key")
        return table


def _is_indexed(name: str) -> bool:
    return name in ("segments", "attributes", "observed")
