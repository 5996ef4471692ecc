import sys
from pathlib import Path

from SCons.Script import Default, Import, SConscript

Import("chosen")
chosen = globals()["chosen"]
known = sorted(script.parent.name for script in Path("flows").glob("*/SConscript"))
for name in known if chosen == ["all"] else chosen:
    if name not in known:
        sys.exit(f"there is no flow called {name}; choose from {', '.join(known)}, or all")
    SConscript(f"flows/{name}/SConscript", variant_dir=f"results/{name}", duplicate=False)
    Default(f"results/{name}")
