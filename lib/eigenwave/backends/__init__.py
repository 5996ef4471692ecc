"""How a kernel becomes code that runs."""
