"""How a dataset tells of itself at a prompt, and in a notebook.

The package's top file imports this one, so it imports nothing that takes time.
"""

from collections.abc import Callable
from typing import Any

painters: list[Callable[[Any], bytes | None]] = []
"""Each makes a small PNG of a dataset. Figures belong to a package above this one, so the top file
puts their painter here."""
