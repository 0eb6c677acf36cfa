"""Pickles of format 1 name classes in the package `mosad._run`. This leads them to today's."""

import sys
from types import SimpleNamespace
from typing import Any

from mosad._api import optimizer, result
from mosad._search import plan
from mosad._storage.npz import NpzFile

_MOVED: dict[str, Any] = {
    "arguments": plan,
    "bundle": SimpleNamespace(Bundle=NpzFile),
    "optimizer": optimizer,
    "result": result,
}
sys.modules.update({f"{__name__}.{name}": module for name, module in _MOVED.items()})
