"""Values as JSON gives them back, so that what is kept equals what is reopened."""

import json
from typing import Any

from spatialcore.common.errors import InputError


def plain_json(value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, default=lambda item: item.tolist(), allow_nan=False))
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            "A project's preferences hold only text, finite numbers, True, False, None, and lists and "
            "dictionaries of those. Remove anything else from them."
        ) from error
