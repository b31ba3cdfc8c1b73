"""What ODK and KoboToolbox add to a table: group names before the questions, and columns about the form itself."""

import re
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from geoforest.io.tables.columns import ALL_USUAL_NAMES, name_key

# Only a form server writes these, so one of them shows that the table is an export.
_SERVER_COLUMN = re.compile(
    r"_(?:id|uuid|index|status|notes|tags|version_?|submitted_by|validation_status|parent_index|parent_table_name"
    r"|submission_.+|xform_id(?:_string)?|attachments|geolocation|duration|date_modified|media_all_received"
    r"|media_count|total_media)|_+version_+\d*|__id|__system[-/._].+|(?:meta|formhub)[-/.:_](?i:instanceid|instancename"
    r"|rootuuid|deprecatedid|audit|uuid)|instanceID|instanceName|KEY|PARENT_KEY|SET-OF-.+|SubmissionDate|SubmitterID"
    r"|SubmitterName|AttachmentsPresent|AttachmentsExpected|ReviewState|FormVersion"
)
# These are metadata in an export, and may be anything in another table.
_FORM_COLUMN = re.compile(
    r"(?:meta(?:data)?[-/.:])?(?:start|end|starttime|endtime|today|[dD]evice(?:id|ID)|subscriberid|simserial|simid|imei"
    r"|phonenumber|devicephonenum|username|audit(?:_URL)?|CompletionDate|formdef_version|isValidated"
    r"|_?start[-_]geopoint.*)|Status|Edits"
)
_FORM_CLOCK = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}(?:Z|[-+]\d\d(?::?\d\d)?)"
_QUESTION_PATH = re.compile(r"\w{2,}(?:/\w{2,})+")
_ROWS_SAMPLED = 50


def is_export(header: Sequence[str]) -> bool:
    """Whether a form server wrote this table."""
    return any(_SERVER_COLUMN.fullmatch(name) for name in header)


def is_surely_export(header: Sequence[str]) -> bool:
    """Whether it has more than one of the columns that a form server writes."""
    return sum(1 for name in header if _SERVER_COLUMN.fullmatch(name)) > 1


def is_repeat(header: Sequence[str]) -> bool:
    """Whether each row belongs to a row of another table, as members do to their household."""
    return "PARENT_KEY" in header or "_parent_index" in header


def metadata_columns(header: Sequence[str], cells: pd.DataFrame) -> frozenset[int]:
    """The columns that describe the filling in of a form, and are no answers."""
    exported = is_export(header)
    found = set()
    for column, name in enumerate(header):
        if _SERVER_COLUMN.fullmatch(name) or (exported and _FORM_COLUMN.fullmatch(name)):
            found.add(column)
        elif name in ("start", "end") and len(cells):
            # A person never types thousandths of a second.
            sample = cells[column].head(_ROWS_SAMPLED).astype("str")
            if sample.str.fullmatch(_FORM_CLOCK).all():
                found.add(column)
    return frozenset(found)


def question_keys(header: Sequence[str]) -> list[str]:
    """Each column's key without the groups that its question is in.

    The choices of a question, such as `reason/village` beside `reason`, are not questions, and keep their whole name.

    >>> question_keys(["patient/age", "patient/reason", "patient/reason/village", "speed km/h"])
    ['age', 'reason', 'patientreasonvillage', 'speedkmh']
    >>> question_keys(["patient-age", "birth-date", "KEY"])
    ['age', 'birthdate', 'key']
    """
    exported = is_export(header)
    separator = _group_separator(header, exported)
    outer_groups = Counter(name.partition(separator)[0] for name in header if separator in name)
    paths = sum(1 for name in header if _QUESTION_PATH.fullmatch(name))
    names = set(header)
    keys = []
    for name in header:
        group, _, question = name.rpartition(separator)
        in_group = exported or outer_groups[name.partition(separator)[0]] > 1
        in_group = in_group or (paths > 1 and _QUESTION_PATH.fullmatch(name) is not None)
        is_choice = group in names
        # A slash within brackets, as in "Date (dd/mm/yyyy)", divides nothing.
        is_note = group.count("(") > group.count(")")
        is_whole = name_key(name) in ALL_USUAL_NAMES
        if group and in_group and not (is_choice or is_note or is_whole):
            keys.append(name_key(question))
        else:
            keys.append(name_key(name))
    return keys


def _group_separator(header: Sequence[str], exported: bool) -> str:
    """Kobo writes group/question, ODK Central group-question, Aggregate group:question, and R group.question."""
    for separator in "-:.":
        # A question's label is a sentence, whose hyphens and stops divide nothing.
        paths = [name for name in header if separator in name and not re.search(r"[\s/]", name)]
        if exported and len(paths) > sum("/" in name for name in header):
            return separator
        # Other tables have hyphens too, so without a server's columns most names must be in few groups.
        groups = Counter(name.partition(separator)[0] for name in paths)
        shared = sum(size for size in groups.values() if size > 1)
        if shared >= 3 and shared > 0.75 * len(header):
            return separator
    return "/"
