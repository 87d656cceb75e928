"""The account that the user gets of the inputs: rows read, used and set aside, and the notes."""

import pandas as pd

from pipeline_lib.config.schema import Config
from pipeline_lib.data_issues import MORE_ROWS, ROWS_READ, UNSAFE_NAME, UNUSED_COLUMN, UNUSED_LAYER

# How the action starts for a row that has no part in the answer.
_SET_ASIDE = (
    *("set aside", "left out", "ignored", "not used", "not assessed", "kept as not_assessed"),
    "listed without a probability",
)
# How the problem starts in a note that leaves the answer as it is. Any other note is put first.
_ROUTINE = (
    *(UNUSED_COLUMN, UNSAFE_NAME, "a placeholder", "a repeated header", "a title"),
    *("the id is missing", "the text is not Unicode", "the Shapefile does not name"),
)
_OVERLOOKED = (UNUSED_LAYER, "this column may be", "some rows may not belong")
_MOST_SHOWN, _EXAMPLE_ROWS = 5, 3


def published(issues: pd.DataFrame, config: Config) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`data_issues` and `input_rows` from the logs of all steps, where one may answer another."""
    used = config.history.covariates
    problem, is_tally = issues["problem"], issues["problem"] == ROWS_READ
    is_layer = problem == UNUSED_LAYER
    moot = is_layer & issues["value"].isin(issues["action"][is_tally])
    moot |= is_layer & issues.duplicated(["problem", "value"])
    moot |= (problem == UNUSED_COLUMN) & (issues["input"] == "pipes") & issues["column"].isin(used)
    moot |= (problem == UNSAFE_NAME) & config.outputs.safe_names
    return issues[~is_tally & ~moot].reset_index(drop=True), _input_rows(issues)


def _input_rows(issues: pd.DataFrame) -> pd.DataFrame:
    """For each file: its rows read, those used, and those set aside by their first reason."""
    dropped = issues[issues["action"].str.startswith(_SET_ASIDE)]
    listed = dropped.dropna(subset="row").drop_duplicates(["input", "file", "row"]).assign(rows=1)
    unlisted = dropped[dropped["row"].isna() & dropped["value"].str.endswith(MORE_ROWS)]
    unlisted = unlisted.assign(rows=unlisted["value"].str.removesuffix(MORE_ROWS).astype(int))
    counts = pd.concat([listed, unlisted]).groupby(["input", "file", "problem"])["rows"].sum()
    reasons = {key: part.droplevel([0, 1]) for key, part in counts.groupby(["input", "file"])}
    tallies = issues[issues["problem"] == ROWS_READ].drop_duplicates(["input", "file"])
    rows = []
    for kind, file, read in tallies[["input", "file", "value"]].to_numpy():
        aside = dict(reasons.get((kind, file), {}))
        rows += [(kind, file, "read", "", int(read))]
        rows += [(kind, file, "used", "", int(read) - sum(aside.values()))]
        rows += [(kind, file, "set aside", why, count) for why, count in aside.items()]
    table = pd.DataFrame(rows, columns=["input", "file", "outcome", "reason", "rows"])
    return table.astype("str").astype({"rows": "int64"})


def digest(issues: pd.DataFrame) -> pd.DataFrame:
    """One row for each problem of a file, with `count`: what changes the answer comes first."""
    issues = issues.fillna({"column": "", "value": "", "file": ""})
    names_columns = issues["problem"].isin((UNUSED_COLUMN, UNSAFE_NAME))
    issues = issues.assign(
        value=issues["value"].mask(names_columns, issues["column"]),
        column=issues["column"].mask(names_columns, ""),
    )
    keys, rows = ["input", "file", "column", "problem"], []
    for key, group in issues.groupby(keys, sort=False):
        numbers = group["row"].dropna()
        # What is said once for a file is named in full; of the rows' cells, some are enough.
        values = _some(group["value"], _MOST_SHOWN if len(numbers) else len(group))
        action = _some(group["action"], _EXAMPLE_ROWS, "; ")
        drops = len(numbers) > 0 and group["action"].str.startswith(_SET_ASIDE).any()
        order = (
            2
            if key[3].startswith(_ROUTINE)
            else 0
            if drops or key[3].startswith(_OVERLOOKED)
            else 1
        )
        rows.append((*key, action, values, _some(numbers, _EXAMPLE_ROWS), len(group), order))
    table = pd.DataFrame(rows, columns=[*keys, "action", "values", "rows", "count", "order"])
    table = table.sort_values(["order", "count"], ascending=[True, False], kind="stable")
    return table.assign(is_routine=table.pop("order") == 2).reset_index(drop=True)


def _some(values: pd.Series, most: int, separator: str = ", ") -> str:
    distinct = [value for value in values.unique().tolist() if value != ""]
    more = f" and {len(distinct) - most:,} more" * (len(distinct) > most)
    return separator.join(map(str, distinct[:most])) + more


def as_text(issues: pd.DataFrame, rows: pd.DataFrame | None) -> str:
    """What `pipespan check` prints."""
    notes = digest(issues)
    sections = {
        "What may change the answer": _note_lines(notes[~notes["is_routine"]]),
        "Rows": [] if rows is None else _row_lines(rows),
        "Routine notes": _note_lines(notes[notes["is_routine"]]),
    }
    return "\n".join(
        "\n  ".join([f"{title}:", *lines]) + "\n" for title, lines in sections.items() if lines
    )


def _note_lines(notes: pd.DataFrame) -> list[str]:
    lines = []
    for note in notes.to_dict("records"):
        place = [note["file"] or note["input"], note["column"] and f"column {note['column']}"]
        place.append(note["rows"] and f"row {note['rows']}")
        values = note["values"] and f": {note['values']}"
        lines.append(f"{', '.join(filter(None, place))}: {note['problem']}{values}")
        lines += [f"    -> {note['action']}"] * (note["action"] != "none")
    return lines


def _row_lines(rows: pd.DataFrame) -> list[str]:
    lines = []
    for kind, file, outcome, reason, count in rows.to_numpy():
        lines += [f"{kind}: {file}"] * (outcome == "read")
        lines.append(f"{count:>12,} {outcome}{reason and ': '}{reason}")
    return lines
