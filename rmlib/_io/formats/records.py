"""JSON, as the alert brokers give it: records, perhaps inside an object, or columns."""

import json
from typing import Any

import pandas as pd

from ..._problems import InputError, warn
from ..headings import is_known
from ..table import Table
from . import memory

MARK = r'\A\s*(\[\s*)?\{\s*["}]|\A\s*\[\s*\]\s*\Z'


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def _rows(node: dict[str, Any]) -> list[dict[str, Any]]:
    """An object's own values, beside each record of the list in it that is most like a curve."""
    own: dict[str, Any] = {}
    lists = {}
    for name, value in node.items():
        if _is_records(value):
            lists[name] = value
        elif isinstance(value, dict):
            lists |= {k: v for k, v in value.items() if _is_records(v)}
            own |= {k: v for k, v in value.items() if not isinstance(v, list | dict)}
        elif not isinstance(value, list):
            own[name] = value
    if not lists:
        return [own]
    best = max(lists, key=lambda name: sum(map(is_known, set().union(*lists[name]))))
    if len(lists) > 1:
        warn(f"reading the list {best}, and not {' or '.join(n for n in lists if n != best)}")
    # A summary such as the object's mean position or latest date must not pass for a column.
    names = {k: v for k, v in own.items() if k.lower() in ("objectid", "oid", "name")}
    return [names | row for record in lists[best] for row in _rows(record)]


def read(text: str) -> Table:
    try:
        found = json.loads(text)
    except json.JSONDecodeError as problem:
        try:
            found = [json.loads(line) for line in text.split("\n") if line.strip()]
        except json.JSONDecodeError:
            raise InputError(f"not readable JSON ({problem}); check the file") from None
    if isinstance(found, dict) and sum(map(is_known, found)) > 1:
        columns = {k: v for k, v in found.items() if isinstance(v, list | dict)}
        if len(columns) > 1 and not any(map(_is_records, columns.values())):
            cells = {k: list(v.values()) if isinstance(v, dict) else v for k, v in columns.items()}
            return memory.read(cells)
    records = [found] if isinstance(found, dict) else found
    rows = [row for record in records if isinstance(record, dict) for row in _rows(record)]
    return memory.read(pd.DataFrame(rows, dtype=object))
