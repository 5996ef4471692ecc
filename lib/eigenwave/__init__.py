"""Eigenwave: CRS processing of 2-D seismic lines.

The names in `__all__` and those of `eigenwave.flow` are public. Each is imported on first use, so
that programs start quickly.
"""

from importlib import import_module
from typing import Any

from eigenwave.data import display

__version__ = "0.2.0"

_PUBLIC = {
    "errors": "InputError",
    "command.in_memory": "run",
    "command.declaration": "Output",
    "data.dataset": "Dataset TimeAxis",
    "data.kinds": "Traces Section Spectrum Model Image Horizons Curves DepthPicks from_xarray",
    "data.quantities": "Quantity",
    "data.functions": "Curve Range Surface",
    "data.hdf5": "load",
    "data.comparison": "compare",
    "runtime.saving": "save",
    "runtime.blocks": "running",
    "backends.compiling": "inlined",
    "backends.lanes": "sqrt if_above",
    "formats.segy.reading": "read_traces",
    "formats.stacks": "as_section",
    "formats.layered": "read_layers",
    "formats.basins": "read_basin",
    "conditioning.deconvolution": "deconvolve",
    "conditioning.dip_filter": "dip_filter",
    "conditioning.editing": "mute kill",
    "conditioning.edit_lists": "TraceEdit listed_traces",
    "conditioning.outliers": "find_outliers",
    "formats.edit_lists": "read_edits",
    "conditioning.joining": "join",
    "conditioning.resampling": "resample",
    "conditioning.statics": "to_datum section_to_datum",
    "conditioning.filters": "bandpass",
    "conditioning.gain": "gain",
    "conditioning.selection": "window",
    "conditioning.nmo": "nmo",
    "conditioning.cmp_stack": "stack",
    "conditioning.calculation": "calculate",
    "conditioning.sorting": "sort",
    "conditioning.summing": "sum_traces",
    "conditioning.vibroseis": "correlate",
    "conditioning.sweeps": "VibratorSweep",
    "geometry.acquisition": "Acquisition regular",
    "modelling.layers": "Layers Floor Diffractor",
    "modelling.basins": "Basin Beds Fault Lens",
    "modelling.kirchhoff": "model_basin",
    "modelling.wavelets": "Wavelet",
    "modelling.synthesis": "synthesise",
    "modelling.truth": "true_horizons true_offset_horizons",
    "modelling.finite_differences": "model_waves Recording",
    "modelling.noise": "add_noise kill_traces",
    "crs.setup": "Overrides",
    "crs.limits": "Limits",
    "crs.grid": "Grid Velocities",
    "crs.cmp_search": "q_scan velocity_spectrum",
    "crs.zo_search": "zo_scan find_events",
    "search.optimisers": "Spg Powell NelderMead",
    "crs.refinement": "refine Strategy",
    "crs.global_search": "global_search",
    "crs.stack": "crs_stack",
    "crs.common_offset": "OffsetStack",
    "crs.offset_search": "OffsetSearch",
    "optimisers.vfsa": "Schedule",
    "redatuming.line": "redatum",
    "redatuming.settings": "Redatuming",
    "redatuming.inversion": "Inversion",
    "crs.sensitivity": "sensitivity",
    "velocity.diffractions": "diffractions",
    "attributes.gathers": "crs_gathers",
    "migration.post_stack": "migrate",
    "migration.separation": "separate_diffractions",
    "attributes.residual_statics": "residual_statics",
    "attributes.smoothing": "smooth",
    "attributes.split_half": "split_half",
    "velocity.velocities": "estimate_velocities",
    "tomography.models": "estimate_model KnownGround",
    "migration.imaging": "migrate_in_depth migrate_in_time Imaging",
    "migration.depth_grid": "DepthRange",
    "migration.stretching": "stack_in_depth velocities_in_depth",
    "multiples.srme": "surface_multiples Srme",
    "multiples.radon": "radon_multiples primary_trend",
    "moveout.zero_offset": "Moveout",
    "moveout.traveltime": "traveltime",
    "plotting.drawing": "draw",
    "plotting.style": "Style",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def _preview(dataset: Any) -> Any:
    return import_module(f"{__name__}.plotting.previews").preview(dataset)


display.painters.append(_preview)


def __dir__() -> list[str]:
    return __all__
