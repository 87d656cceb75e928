"""Name what a file holds that is not used, and the columns that may hold what is missing."""

from pathlib import Path

import pandas as pd

from pipeline_lib.data_issues import ROWS_READ, UNUSED_COLUMN, UNUSED_LAYER
from pipeline_lib.inputs.cells import as_text, is_placeholder
from pipeline_lib.inputs.columns import find_header, hinted, named_like
from pipeline_lib.inputs.kinds import PLACE_COLUMNS, Field
from pipeline_lib.inputs.materials import recognise
from pipeline_lib.inputs.sheet import Sheet
from pipeline_lib.inputs.spelling import closest, listing, squash
from pipeline_lib.inputs.statuses import strangers

_YEAR = r"(?:^|[^0-9.])(?:18|19|20)[0-9]{2}(?:$|[^0-9.])|^[0-9]{1,2}\.[0-9]{1,2}\.[12][0-9]{3}"


def account_for_file(sheet: Sheet, path: Path) -> None:
    raw = sheet.raw
    count = len(sheet) + sum(row is not None for row, _, _ in raw.notices)
    sheet.notice(ROWS_READ, f"{path.name}, layer {raw.layer}", value=str(count))
    for layer in [layer for layer in raw.layers if layer != raw.layer]:
        action = f"nothing read from it; {sheet.request.setting('layer')} may be a list"
        sheet.notice(UNUSED_LAYER, action, value=f"{path.name}, layer {layer}")


def account_for_columns(sheet: Sheet) -> None:
    cells, request = sheet.raw.cells, sheet.request
    filters = {header for name in sheet.source.keep for header in find_header(name, cells)[:1]}
    idle = () if sheet.raw.shapes is None else set(PLACE_COLUMNS) - set(sheet.source.columns)
    used = filters | {theirs for ours, theirs in sheet.headers.items() if ours not in idle}
    unused = [header for header in cells if header not in used]

    def note(header: str, problem: str, action: str, value: str = "") -> None:
        place = {"file": sheet.name, "row": [None]}
        sheet.log.add(
            request.kind, place, column=header, value=value, problem=problem, action=action
        )

    for name, field in request.record.columns.items():
        setting = request.setting(f"columns.{name}")
        if taken := sheet.headers.get(name):
            for header in rivals(field, taken, cells, unused):
                note(header, f"this column could also be {name}", f"{taken} is used; see {setting}")
        elif name != "length" and sheet.source.columns.get(name, "") is not None:
            for header in candidates(field, cells, unused):
                note(header, f"this column may be {name}", f"not used; to use it, set {setting}")
        if field.without and not taken and name not in sheet.source.constants:
            note("", f"no column gives {name}", f"{field.without}; see {setting}")
    for header in [header for header in cells if header not in filters]:
        if codes := strangers(request.record.statuses, header, cells[header]):
            marked = as_text(cells[header]).isin(codes)
            if "removal_date" in sheet.headers:
                marked &= cells[sheet.headers["removal_date"]].isna()
            if count := marked.sum():
                action = f"they count; to leave them out, set {request.setting('keep')}"
                note(
                    header,
                    "some rows may not belong",
                    action,
                    f"{listing(codes)} ({count:,} in all)",
                )
    for header in unused:
        carried = request.kind == "pipes"
        note(header, UNUSED_COLUMN, "only copied to the results" if carried else "none")


def rivals(field: Field, taken: str, cells: pd.DataFrame, unused: list[str]) -> list[str]:
    """Other columns that could be meant in place of `taken`, and that say something else."""
    twins = [h for h in unused if squash(h.partition(" #")[0]) == squash(taken.partition(" #")[0])]
    usual = [] if field.name == "id" else named_like(field, unused)
    if field.name != "id" and not named_like(field, [taken]):  # it has no better claim than these
        usual += hinted(field, unused)
    return [
        header
        for header in dict.fromkeys(twins + usual)
        if cells[header].notna().any() and not cells[header].equals(cells[taken])
    ]


def candidates(field: Field, cells: pd.DataFrame, unused: list[str]) -> list[str]:
    """The columns that might hold a field, by their names or by their values."""
    if field.name == "id":
        return []
    filled = [header for header in unused if cells[header].notna().any()]
    named = named_like(field, filled) + hinted(field, filled)
    named += hinted(field, filled, field.offer) if field.offer else []
    named += filter(None, [closest(field.name, filled, 0.85)])
    if field.is_number or field.type == "date":
        named = [
            header for header in named if _some_text(cells[header]).str.match(r".{0,12}\d").any()
        ]
    shown = [header for header in filled if _shows(field, cells[header])]
    return list(dict.fromkeys(named + shown))


def _shows(field: Field, cells: pd.Series) -> bool:
    if field.name not in ("install_date", "material") or field.kind != "pipes":
        return False
    text = _some_text(cells)
    if field.name == "install_date":
        return bool(len(text) and text.str.contains(_YEAR).mean() > 0.8)
    known = [code for code, found in recognise(text.unique()).items() if found.material]
    return bool(len(text) and text.isin(known).mean() > 0.8)


def _some_text(cells: pd.Series) -> pd.Series:
    cells = cells.dropna()
    text = as_text(cells.iloc[:: 1 + len(cells) // 200]).dropna()
    return text[~is_placeholder(text) & (text != "0")]
