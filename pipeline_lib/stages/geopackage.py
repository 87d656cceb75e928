"""Write the GeoPackage for GIS staff."""

from pipeline_lib.config.schema import Config
from pipeline_lib.outputs.gis.geopackage import write_geopackage
from pipeline_lib.runtime.work import Work


def run(config: Config, work: Work) -> None:
    if config.outputs.geopackage:
        path = work.results().path / "assessment.gpkg"
        write_geopackage(work.results_of("assemble"), work.folder_of("base_layers"), path)
