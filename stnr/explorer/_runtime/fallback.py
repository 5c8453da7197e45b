"""The check before a library's private names are used."""

from __future__ import annotations

import logging
from collections.abc import Iterable


def has_names(library: str, names: Iterable[tuple[object, str]], otherwise: str) -> bool:
    """Whether each object has its name. If not, one line in the log says what follows."""
    missing = [name for owner, name in names if not hasattr(owner, name)]
    if missing:
        logging.getLogger("stnr.explorer").warning(
            "This version of %s has no %s. The explorer does without, so %s.",
            library,
            " or ".join(missing),
            otherwise,
        )
    return not missing
