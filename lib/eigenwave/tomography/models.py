"""NIP-wave tomography from end to end: it picks a section, inverts the picks, reports the fit, and
returns the model with its coverage."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from eigenwave.crs.sections import require_attributes
from eigenwave.crs.setup import Overrides, inherit
from eigenwave.data.arrays import Array
from eigenwave.data.functions import Curve, Varying, rounded
from eigenwave.data.kinds import DepthPicks, Model, Section
from eigenwave.geometry.belonging import check_profile
from eigenwave.geometry.footprints import placing_settings
from eigenwave.migration.depth_grid import check_model
from eigenwave.migration.post_stack import in_order
from eigenwave.moveout.attributes import velocity_of_c
from eigenwave.notes import chose, log
from eigenwave.runtime.blocks import serial_blas
from eigenwave.search.setup import Setup
from eigenwave.tomography.ground import Water, starting_ground
from eigenwave.tomography.inversion import FittedModel, Tomography
from eigenwave.tomography.nip_waves import count_rays
from eigenwave.tomography.picking import EventPicks, pick_events
from eigenwave.traveltimes import grids

# Coverage is 1 − exp(−n / this), where n picks' normal rays pass between two knots.
_ENOUGH_RAYS = 5.0
# A warning is given if over `_MOST_LOST` of the picks have no rays, or if half of them are off by
# over `_MOST_RESIDUAL` periods, at which far offsets begin to weaken the image.
_MOST_LOST, _MOST_RESIDUAL = 0.3, 0.15


class KnownGround(NamedTuple):
    """What is known of the ground before `estimate_model` runs. Every field is optional.

    `start` is a smooth model to start from, in place of a linear gradient that fits the picks.
    `sea_floor` is the depth of the sea floor in metres, as a number or a function of x. Above it
    the velocity is fixed at `water_velocity` in m/s, by default the section's v0.
    """

    start: Model | None = None
    sea_floor: Varying | None = None
    water_velocity: float | None = None


def estimate_model(
    section: Section,
    known: KnownGround = KnownGround(),
    smoothing: float | None = None,
    iterations: int = 20,
    reject_multiples: bool = True,
) -> tuple[Model, DepthPicks]:
    """Estimate a smooth velocity model in depth from a section's attributes, by NIP-wave
    tomography.

    `known` may give a starting model and a layer of water. `smoothing` is about the half-width
    along the line of the model's smallest feature, in metres; by default it is chosen by
    cross-validation. `iterations` is the most that are run on the finest knots. `reject_multiples`
    leaves out picks that have the time and velocity of multiples of earlier ones.

    Returns the model and the picks at their depths. The model's `coverage` is near one where many
    rays pass, and zero where none do.
    """
    require_attributes(section)
    section = in_order(section)
    setup = inherit(section, section, Overrides())
    start, water = known.start, None
    if start:
        start = grids.in_order(start)
        check_model(start, section, setup.datum)
    if known.sea_floor is not None:
        check_profile("water", known.sea_floor, section)
        water = Water(Curve.of(known.sea_floor), known.water_velocity or float(np.median(setup.v0)))
    picks = pick_events(section, setup, reject_multiples)
    spread = section.settings.get("largest_offset") or 2 * picks.moveouts.half_offset.max()
    with serial_blas():
        ground = starting_ground(picks, setup, spread, start, water)
        tomography = Tomography(picks, ground, setup, knows_v0=not (start or water))
        found = tomography.run(smoothing, iterations)
    if smoothing is None:
        chose("smoothing", rounded(found.smoothing), "less predicts withheld picks no better")
    _report(picks, found, setup)
    return _model(section, setup, picks, found), _placed(picks, found)


def _report(picks: EventPicks, found: FittedModel, setup: Setup) -> None:
    residual = np.abs(found.traced.misfit * picks.error)
    # Faint picks are mostly noise that lines up steeply, so the loss of those matters little.
    lost = float(np.average(np.isnan(residual), weights=picks.semblance))
    usual = float(np.nanmedian(residual))
    log.info(
        "after %d iterations, half of %d picks fit within %.2g of a period, or %.2g s",
        *(found.iterations, len(picks), usual / setup.period, usual),
    )
    if not found.converged:
        log.warning(
            "the tomography has not converged: its last step changed the velocities by %.2g%%; "
            "give more iterations=, or a longer smoothing=",
            100 * found.last_step,
        )
    if lost > _MOST_LOST:
        log.warning(
            "no rays fit %.0f%% of the picks, so the model rests on the others; they may be "
            "linear noise, or lie under ground that is too rough for a smooth model",
            100 * lost,
        )
    if usual > _MOST_RESIDUAL * setup.period:
        log.warning(
            "the model leaves half of the picks over %.2g of a period off, so it is not to be "
            "trusted; look at them with picks=, and check for multiples and statics",
            usual / setup.period,
        )


def _model(section: Section, setup: Setup, picks: EventPicks, found: FittedModel) -> Model:
    """The fitted velocities and their coverage as a dataset, down to where the record ends."""
    ground = found.spline.ground
    velocity = ground.changed(found.change)
    under = ground.z >= ground.surface[:, None]
    time = 2 * ground.cell * np.cumsum(under / velocity, axis=1).min(axis=0)
    # The grid's first two cells lie above the surface, and only serve the rays' spline.
    kept = slice(2, max(int(np.searchsorted(time, setup.time[-1])) + 2, 4))
    arrays = {"velocity": velocity, "coverage": _coverage(picks, found) * under}
    arrays = {name: values[:, kept].astype(np.float32) for name, values in arrays.items()}
    arrays |= {"x": ground.x, "z": ground.z[kept]}
    if ground.surface.any():
        arrays["surface"] = ground.surface
    for name in ("east", "north"):
        if name in section:
            arrays[name] = np.polyval(np.polyfit(setup.x, section[name], 1), ground.x)
    return Model(arrays, placing_settings(section), texts=section.texts)


def _coverage(picks: EventPicks, found: FittedModel) -> Array:
    ground, knots = found.spline.ground, found.spline.dx / found.spline.ground.cell
    steps, path = np.zeros(ground.velocity.shape), np.empty((4 * len(ground.z), 3))
    count_rays(ground.for_rays(found.change), picks.moveouts, found.weights, path, steps)
    rays = knots * gaussian_filter(steps, (knots / 2, 1), mode="constant", truncate=2)
    return np.asarray(-np.expm1(-rays / _ENOUGH_RAYS))


def _placed(picks: EventPicks, found: FittedModel) -> DepthPicks:
    """The picks that have rays, at their reflection points.

    A dip is positive where the depth grows with x. A residual is positive where the model is too
    fast, so that the event bends down in an image gather.
    """
    x, z, angle = found.traced.point.T
    arrays = {
        "x": x,
        "z": z,
        "dip": -np.degrees(angle),
        "residual": -found.traced.misfit * picks.error,
        "error": found.scale * picks.error,
        "weight": found.weights,
        "midpoint": picks.moveouts.x,
        "t0": picks.moveouts.t0,
        "offset": 2 * picks.moveouts.half_offset[:, 1],
        "v_nmo": velocity_of_c(picks.moveouts.c),
        "semblance": picks.semblance,
    }
    traced = np.isfinite(found.traced.misfit)
    return DepthPicks({name: values[traced] for name, values in arrays.items()})
