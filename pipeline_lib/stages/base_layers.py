"""Write the layers of the GeoPackage that no evidence changes."""

from pipeline_lib.config.schema import Config
from pipeline_lib.folder import Folder
from pipeline_lib.outputs.gis.writer import BASE_TABLES, Writer
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    if config.outputs.geopackage:
        names = [name for name in ("segments", *BASE_TABLES) if work.has(name)]
        tables = {name: Folder(work.files(name)[0].parent) for name in names}
        work.write_note("layers", Writer(tables, work.out.path).write_base())
