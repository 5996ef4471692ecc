"""The hook through which a dataset shows a picture of itself in a notebook.

`eigenwave/__init__.py` imports this file, so it imports nothing that takes time.
"""

from collections.abc import Callable
from typing import Any

painters: list[Callable[[Any], bytes | None]] = []
"""Each function makes a small PNG of a dataset. This package may not import `plotting`, so
`eigenwave/__init__.py` registers the painter here."""
