"""A problem file's `[queue]` table."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from mosad._errors import InputError, one_of, real_number, refuse_unknown, whole_number

SYSTEMS = ("slurm", "pbs", "lsf", "cobalt")
_TIME = re.compile(r"(?:(\d+)-)?(\d+):(\d\d):(\d\d)")
_MEMORY = re.compile(r"(\d+(?:\.\d+)?) ?([KMGT])i?B?", re.IGNORECASE)
#: What goes into a job's script may hold nothing that a shell would act on.
_PLAIN = re.compile(r"[\w@%+=:,./-]+", re.ASCII)


@dataclass(frozen=True)
class Queue:
    """What each job asks for. None leaves it to the scheduler.

    Attributes:
        time: In seconds.
        memory: In bytes, for each node.
        options: Further options of the scheduler, by their long names.
        poll: The seconds between two questions to the scheduler.
        file_wait: How many seconds a file may take to appear on another machine.
    """

    system: str
    partition: str | None = None
    account: str | None = None
    time: int | None = None
    memory: int | None = None
    nodes: int | None = None
    tasks: int | None = None
    cores: int | None = None
    gpus: int | None = None
    options: dict[str, str] = field(default_factory=dict)
    poll: float = 30.0
    file_wait: float = 60.0


def read_queue(table: Mapping[str, Any]) -> Queue:
    """The checked table."""
    refuse_unknown(table, [each.name for each in fields(Queue)], "key")
    found: dict[str, Any] = {"system": one_of("system", table.get("system"), SYSTEMS)}
    for key, value in table.items():
        if key in ("partition", "account"):
            found[key] = _plain(key, value)
        elif key in ("nodes", "tasks", "cores", "gpus"):
            found[key] = whole_number(key, value, 1)
        elif key in ("poll", "file_wait"):
            found[key] = real_number(f"{key} (in seconds)", value, 0.1, 86_400)
    if "time" in table:
        if not (parts := _TIME.fullmatch(str(table["time"]))):
            raise InputError(f'time is {table["time"]!r}. Write it as "2:30:00" or "1-12:00:00".')
        days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
        found["time"] = ((24 * days + hours) * 60 + minutes) * 60 + seconds
    if "memory" in table:
        if not (size := _MEMORY.fullmatch(str(table["memory"]))):
            raise InputError(f'memory is {table["memory"]!r}. Write it as "500M" or "16G".')
        found["memory"] = int(float(size[1]) * 1024 ** ("KMGT".index(size[2].upper()) + 1))
    if not isinstance(options := table.get("options", {}), dict):
        raise InputError('options must be a table, as in options = { qos = "long" }.')
    if own := options.keys() & {"job-name", "array", "wait"}:
        raise InputError(f"options: {own.pop()} would keep mosad from its jobs. Leave it out.")
    return Queue(
        **found, options={_plain("an option", k): _plain(k, v) for k, v in options.items()}
    )


def _plain(key: str, value: Any) -> str:
    if type(value) not in (str, int) or not _PLAIN.fullmatch(str(value)):
        raise InputError(f"{key} is {value!r}. Use only letters, digits and @%+=:,./-_ in it.")
    return str(value)
