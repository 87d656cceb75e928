"""Joining GeoPackages that were written side by side.

GDAL writes one file on one core. SQLite copies finished rows some fifteen times faster than that.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

# Wide rows waste less of a larger page.
_PAGE_BYTES = 16384


class Written(NamedTuple):
    layer: str
    file: Path
    """Holds that layer alone."""
    tiles: Sequence[Path] = ()
    """If any, these hold its rows, and `file` gives only their index, extent and count."""


def merge(parts: Sequence[Written], path: Path) -> None:
    path.unlink(missing_ok=True)
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        # The file is renamed into place only when it is whole, so it needs no journal.
        db.executescript(
            f"pragma page_size = {_PAGE_BYTES}; pragma journal_mode = off; pragma synchronous = off"
        )
        triggers: dict[str, str] = {}
        for layer, file, tiles in parts:
            for tile in tiles:
                with _attached(db, tile):
                    _copy(db, layer)
            with _attached(db, file):
                for mark in ("application_id", "user_version"):
                    db.execute(f"pragma {mark} = {db.execute(f'pragma part.{mark}').fetchone()[0]}")
                for name in _listed(db, "table"):
                    if not name.startswith(("sqlite_", "rtree_")) and not (tiles and name == layer):
                        _copy(db, name)
                if (index := f"rtree_{layer}_geom") in _listed(db, "table"):
                    _copy_index(db, index)
                triggers |= _listed(db, "trigger")
        # Last, or they would count and index each row again.
        db.executescript(";".join(["begin", *triggers.values(), "commit"]))


@contextmanager
def _attached(db: sqlite3.Connection, file: Path) -> Iterator[None]:
    db.execute("attach ? as part", [str(file)])
    db.execute("begin")
    yield
    db.execute("commit")
    db.execute("detach part")


def _listed(db: sqlite3.Connection, kind: str, schema: str = "part") -> dict[str, str]:
    return dict(db.execute(f"select name, sql from {schema}.sqlite_master where type = ?", [kind]))


def _copy(db: sqlite3.Connection, table: str) -> None:
    if table not in _listed(db, "table", "main"):
        db.execute(_listed(db, "table")[table])
    # Each part has the standard's own rows, such as its systems of reference.
    rows = f'select * from part."{table}"'
    if table.startswith("gpkg_"):
        rows += f' except select * from main."{table}"'
    db.execute(f'insert into main."{table}" {rows}')


def _copy_index(db: sqlite3.Connection, index: str) -> None:
    """Node by node, since GDAL has packed them already."""
    db.execute(_listed(db, "table")[index])
    try:
        db.execute(f'delete from main."{index}_node"')
    except sqlite3.OperationalError:  # some builds of SQLite keep an index's own tables locked
        _copy(db, index)
        return
    for own in ("node", "rowid", "parent"):
        _copy(db, f"{index}_{own}")
