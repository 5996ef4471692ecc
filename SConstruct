"""Builds flows/NAME into results/NAME. `scons flows=NAME,NAME` or `flows=all` chooses them."""

from SCons.Script import SConscript

from eigenwave.flow import Option

SConscript("SConscript", exports={"chosen": Option("flows", ["crs-synthetic"], "names, or all")})
