"""Open a file of any format, packed or not, and turn every failure into a message."""

import gzip
import json
import os
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from pipeline_lib.config.encoding import decode, detect_encoding
from pipeline_lib.errors import PipespanError
from pipeline_lib.inputs.delimited import read_delimited
from pipeline_lib.inputs.epanet import is_model, read_model_pipes
from pipeline_lib.inputs.files import (
    DELIMITED,
    PARQUET,
    WORKBOOKS,
    datasets_in,
    is_known_format,
    parts_of,
)
from pipeline_lib.inputs.layers import layer_types, read_layer, read_parquet
from pipeline_lib.inputs.raw import RawTable, Request
from pipeline_lib.inputs.workbooks import read_workbook, sheet_names

_DAMAGE = (
    *(DataLayerError, DataSourceError, CRSError, pa.ArrowException, UnicodeError),
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError),
)
_CHUNK = 1 << 24
_MAY_NEED_UNPACKING = (".gz", ".zip", ".geojson", ".json", *WORKBOOKS)


def read_raw(path: Path, request: Request) -> RawTable:
    with _opened(path, request) as found:
        if len(found) == 1:
            return _read(found[0], request)
        tables = _tables_of(found)
        shapefiles = [name for name in tables if tables[name][0].suffix.lower() == ".shp"]
        name = request.choose_layer(list(tables), shapefiles)
        raw = _read(tables[name][0], request.with_layer(tables[name][1]))
        raw.layer, raw.layers = name, list(tables)
        return raw


def layers_in(path: Path, request: Request) -> list[str | None]:
    """What `layer` may be for this file; a single null if there is no choice."""
    with _opened(path, request) as found:
        names = _inner_layers(found[0]) if len(found) == 1 else list(_tables_of(found))
    return [*names] if len(names) > 1 else [None]


def _inner_layers(path: Path) -> list[str]:
    if path.suffix.lower() in WORKBOOKS:
        return sheet_names(path)
    return list(layer_types(path)) if is_gdal_layer(path) else []


def _tables_of(members: list[Path]) -> dict[str, tuple[Path, str | None]]:
    """Each table of a zip by a name of its own: its file, and its layer in that."""
    root, stems = os.path.commonpath(members), Counter(member.stem for member in members)
    tables: dict[str, tuple[Path, str | None]] = {}
    for member in members:
        name = member.stem if stems[member.stem] == 1 else member.relative_to(root).as_posix()
        inner: list[str] = []
        with suppress(PipespanError, *_DAMAGE):  # said if that member is asked for
            inner = _inner_layers(member)
        tables |= (
            {f"{name}/{n}": (member, n) for n in inner} if inner[1:] else {name: (member, None)}
        )
    return tables


def is_gdal_layer(path: Path) -> bool:
    suffix = path.suffix.lower()
    is_mapinfo = suffix == ".tab" and len(parts_of(path)) > 1
    return is_mapinfo or suffix not in (*DELIMITED, *WORKBOOKS, *PARQUET, ".inp", ".zip", ".gz", "")


def _read(path: Path, request: Request) -> RawTable:
    if is_model(path):
        return read_model_pipes(path, request)
    if is_gdal_layer(path):
        return read_layer(path, request)
    if path.suffix.lower() in PARQUET:
        return read_parquet(path, request)
    if path.suffix.lower() in WORKBOOKS:
        return read_workbook(path, request)
    return read_delimited(path, request)


@contextmanager
def _opened(path: Path, request: Request) -> Iterator[list[Path]]:
    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            request.check_size(size=sum(part.stat().st_size for part in parts_of(path)))
            if path.suffix.lower() not in _MAY_NEED_UNPACKING:
                yield [path]
            else:
                yield _unpacked(path, Path(stack.enter_context(TemporaryDirectory())), request)
    except PipespanError as error:
        raise PipespanError(f"{path.name}: {error}") from None
    except PermissionError:
        raise PipespanError(
            f"{path.name} cannot be opened. Close it in other programs, and check its permissions."
        ) from None
    except MemoryError:
        raise PipespanError(f"{path.name} is too large for the memory at hand. Split it.") from None
    except _DAMAGE as error:
        if _is_unsupported(path):
            raise PipespanError(
                f"{path.name} is in a format that pipespan does not read. Export it as GeoPackage, "
                "GeoJSON or CSV; if it is a table in plain text, name it .csv."
            ) from None
        reason = str(error).split(";")[0].rstrip(".")[:300]
        raise PipespanError(
            f"{path.name} is damaged, or not in the format that its name says ({reason}). "
            "Export it again, as GeoPackage or CSV."
        ) from None


def _is_unsupported(path: Path) -> bool:
    if path.suffix.lower() == ".json":  # sound JSON need not be GeoJSON
        with suppress(ValueError, RecursionError, OSError):
            return bool(json.loads(path.read_bytes()))
    return not is_known_format(path)


def _unpacked(path: Path, scratch: Path, request: Request) -> list[Path]:
    suffix = path.suffix.lower()
    if suffix == ".gz":
        return [_gunzipped(path, scratch / path.stem, request)]
    if suffix in (".geojson", ".json"):
        return [_in_utf8(path, scratch, request)]
    if suffix == ".zip" or (suffix in WORKBOOKS and zipfile.is_zipfile(path)):
        with zipfile.ZipFile(path) as archive:
            request.check_packing(sum(m.file_size for m in archive.infolist()), path.stat().st_size)
            for member in archive.infolist():
                request.check_packing(member.file_size, member.compress_size)
            if suffix == ".zip":
                found = _extracted(archive, scratch)
                for book in [member for member in found if member.suffix.lower() in WORKBOOKS]:
                    _unpacked(book, scratch, request)  # a workbook is itself packed
                return found
    return [path]


def _extracted(archive: zipfile.ZipFile, scratch: Path) -> list[Path]:
    try:
        archive.extractall(scratch)
    except RuntimeError:  # a password, or an unusual compression
        raise PipespanError("it cannot be unpacked here. Unzip it first.") from None
    if not (found := datasets_in(scratch)):
        raise PipespanError("it holds no layer or table. Zip the data's own files.")
    return found


def _gunzipped(path: Path, target: Path, request: Request) -> Path:
    with gzip.open(path) as packed, target.open("wb") as plain:
        while chunk := packed.read(_CHUNK):
            request.check_packing(plain.tell() + plain.write(chunk), path.stat().st_size)
    return target


def _in_utf8(path: Path, scratch: Path, request: Request) -> Path:
    data = path.read_bytes()
    encoding = request.source.encoding or detect_encoding(data)
    if encoding == "utf-8":
        return path
    (scratch / path.name).write_text(decode(data, encoding), encoding="utf-8")
    return scratch / path.name
