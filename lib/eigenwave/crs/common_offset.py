"""The common-offset CRS stack, with five attributes from simulated annealing: Garabito et al."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigenwave.conditioning.spectra import dominant_period
from eigenwave.crs import defaults, on_limits
from eigenwave.crs.offset_adaptive import adapt_offset_stack
from eigenwave.crs.offset_bounds import OffsetLimits
from eigenwave.crs.offset_search import SCHEDULES, OffsetSearch, anneal, search_offset
from eigenwave.crs.sections import require_attributes
from eigenwave.crs.setup import check_window, is_by_fold, positive
from eigenwave.crs.stack import check_method
from eigenwave.data.arrays import Array, concatenated, picked
from eigenwave.data.functions import Curve
from eigenwave.data.kinds import Curves, Section, Traces
from eigenwave.data.quantities import Quantity
from eigenwave.data.sizes import MOST_OFFSETS, MOST_RECORDED, check_count, check_new_traces
from eigenwave.errors import InputError
from eigenwave.geometry.belonging import check_same_line
from eigenwave.geometry.binning import Bins, natural_origin, natural_size
from eigenwave.geometry.cmp_numbers import cmp_numbers
from eigenwave.geometry.footprints import Footprint, map_settings
from eigenwave.geometry.gathers import usual_step
from eigenwave.geometry.line import searchable
from eigenwave.geometry.scale import digits_of
from eigenwave.geometry.strays import warn_of_empty_bins
from eigenwave.geometry.surface import (
    along_stations,
    blank_traces,
    map_positions,
    source_depth,
    uses_topography,
)
from eigenwave.moveout.common_offset import common_offset
from eigenwave.notes import chose
from eigenwave.search.batch import Batch
from eigenwave.search.noise import window_freedom
from eigenwave.search.optimisers import Annealing
from eigenwave.search.picks import picks_at
from eigenwave.search.setup import Setup
from eigenwave.search.sweep import Sweep


class OffsetStack:
    """Makes common-offset CRS stacks of a line's `traces`, with the settings `how`.

    `bin` is the output's spacing in metres, by default the line's natural CMP spacing. Each method
    runs its own search: `section` gives one offset with its attributes, `traces_at` several offsets
    as CMP gathers, and `predict` traces with the geometry of others.
    """

    def __init__(self, traces: Traces, how: OffsetSearch, bin: float | None = None) -> None:
        traces = searchable(traces)
        check_method(how.method)
        if how.start:
            require_attributes(how.start)
            check_same_line("the attributes", how.start, traces)
        how.velocities.check(traces, np.unique(traces.midpoint[traces.live]))
        self.traces, self.how = traces, how
        self.schedule = how.schedule or SCHEDULES[how.search]
        self.reciprocal = (
            how.v_source == how.v_receiver if how.reciprocity is None else how.reciprocity
        )
        self.relief = uses_topography(traces, how.topography)
        size = bin or natural_size(traces)
        self.bins = Bins(size, natural_origin(traces, size))
        warn_of_empty_bins(traces, self.bins.number(traces.midpoint[traces.live]), size)
        time, period = traces.time.astype(float), dominant_period(traces)
        window = how.window or defaults.window(period, traces.axis)
        check_window(window, traces)
        aperture, across = how.aperture, how.offset_aperture
        if aperture is None:
            speed = 2 / (1 / how.v_source + 1 / how.v_receiver)
            aperture = defaults.zone(time, speed, period / 2, size)
            chose("aperture", aperture, "the inner Fresnel zone, of half a period")
        if across is None:
            # The aperture must hold a few offsets to each side, however narrow it is in midpoint.
            least = 2.5 * usual_step(traces.offset[traces.live])
            widths, digits = Curve.of(aperture), 2 * digits_of(traces)
            values = (float(round(max(2 * w, least), digits)) for w in widths.values)
            across = Curve(widths.at, tuple(values))
            chose("offset_aperture", across, "as wide in half-offset as the aperture")
        in_midpoint, in_offset = (
            positive("an aperture", Curve.of(w)(time)) for w in (aperture, across)
        )
        taper = defaults.TAPER if how.taper is None else how.taper
        # `_sweep` fills in x, v0 and z for each offset. Offsets are measured from the section's, so
        # `max_offset` is the aperture's half-width in offset.
        self.setup = Setup(
            x=np.zeros(0),
            time=time,
            v0=np.zeros(0),
            aperture=in_midpoint,
            max_offset=in_offset,
            window=window,
            taper=taper,
            period=period,
            freedom=window_freedom(traces, window),
            seed=how.seed,
            by_fold=is_by_fold(how.noise_test),
        )
        self.velocities = how.velocities.settled(how.v_source)

    def positions(self, offset: float) -> Array:
        """The default output midpoints for a signed `offset`, in metres.

        They are the bin centres from the first trace of about that offset to the last. Further out,
        a stack would rest on a corner of its aperture.
        """
        geometry = common_offset(offset, self.reciprocal, 1.0).geometry
        away = 2 * geometry.half_offset(geometry.read(self.traces))
        if not np.any(away[self.traces.live] <= self.setup.max_offset.max()):
            known = self.traces.offset[self.traces.live]
            raise InputError(
                f"no trace lies within offset_aperture of offset={offset:g}; the signed offsets "
                f"run from {known.min():g} to {known.max():g} m"
            )
        near = away <= away[self.traces.live].min() + self.setup.max_offset.min() / 4
        midpoint, known = self.traces.midpoint[near], self.traces.midpoint[self.traces.live]
        margin = self.setup.aperture.max()
        kept = (midpoint >= known.min() - margin) & (midpoint <= known.max() + margin)
        return self.bins.centres(midpoint[kept])

    def section(self, offset: float, x: Array | None = None) -> Section:
        """The stack at one signed `offset`, at the midpoints `x` or else at `positions(offset)`.

        Both are in metres. Beside `data`, `semblance` and `fold`, the section holds the emergence
        angles `beta_s` and `beta_g` in degrees, and the curvatures `k1`, `k2` and `k3` in 1/m.
        """
        self._check_wanted([offset], x)
        return self._sections([(offset, x)])[0]

    def _check_wanted(self, offsets: Sequence[float], x: Array | None) -> None:
        """Refuse an output that is too large or off the line, before any search starts."""
        check_count(len(offsets), MOST_OFFSETS, "sections", "offset=", "widen its step")
        count = len(self.positions(offsets[0]) if x is None else x)
        asked = "offset= and bin=" if x is None else "offset= and x="
        check_new_traces(len(offsets) * count, self.traces.data.shape, asked)
        if x is not None:
            self._check_place("the positions of x=", Footprint(np.sort(x)))

    def _check_place(self, name: str, wanted: Traces | Footprint) -> None:
        reach = float(self.setup.aperture.max())
        check_same_line(name, wanted, self.traces, times=False, reach=reach)

    def _sections(self, wanted: Sequence[tuple[float, Array | None]]) -> list[Section]:
        """A section for each (offset, positions), with one warning of limits for them all."""
        found = [self._search(offset, x) for offset, x in wanted]
        on_limits.warn(np.sum([tallied for _, tallied in found], axis=0))
        return [section for section, _ in found]

    def _search(self, offset: float, x: Array | None) -> tuple[Section, Array]:
        """One section, and its tally of picks on a limit."""
        sweep, box = self._sweep(offset, self.positions(offset) if x is None else x)
        setup, how = sweep.setup, self.how
        arrays = {"x": setup.x, "time": setup.time, "aperture": setup.aperture}
        arrays |= {
            "z": np.mean(self._depths(offset, setup.x), axis=0),
            "cdp": cmp_numbers(self.traces).at(setup.x),
            **map_positions(self.traces, setup.x),
        }
        settings = {"offset": offset, "v_source": how.v_source, "v_receiver": how.v_receiver}
        settings |= {"window": setup.window, "period": setup.period} | map_settings(self.traces)
        found = search_offset(sweep, box, how, self.schedule, self.bins.size)
        tallied = np.asarray(found.pop("tally")).sum(axis=0)
        p = found.pop("p", None)
        section = Section({**found, **arrays}, settings, texts=self.traces.texts)
        if p is not None:
            section = adapt_offset_stack(section, p, sweep, box, self.bins.size)
        return section, tallied

    def traces_at(self, offsets: Sequence[float], x: Array | None = None) -> Traces:
        """The stacks of several signed `offsets`, as traces sorted into CMP gathers.

        `x` gives the midpoints, by default each offset's own `positions`. Both are in metres.
        """
        self._check_wanted(offsets, x)
        sections = self._sections([(offset, x) for offset in offsets])
        midpoint = np.concatenate([section.x for section in sections])
        offset = np.repeat(offsets, [len(section.x) for section in sections])
        order = np.lexsort((offset, midpoint))
        return self._filled(
            blank_traces(self.traces, midpoint[order], offset[order]), sections, order
        )

    def predict(self, like: Traces) -> Traces:
        """Stacked traces with the geometry and headers of `like`.

        Traces whose offsets round to the same tenth of a bin are stacked at their mean offset. A
        trace whose aperture holds no data comes out dead.
        """
        self._check_place("the traces of like=", like)
        offsets, which = np.unique(np.rint(10 * like.offset / self.bins.size), return_inverse=True)
        wanted, count = [], 0
        place = np.zeros(len(which), int)
        for rows in (which == k for k in range(len(offsets))):
            x, number = np.unique(like.midpoint[rows], return_inverse=True)
            wanted.append((float(like.offset[rows].mean()), x))
            place[rows] = count + number
            count += len(x)
        return self._filled(like, self._sections(wanted), place)

    def _filled(self, like: Traces, sections: Sequence[Section], place: Array) -> Traces:
        """`like`, holding the sections' traces. `place` gives the index of each of its traces among
        those of all the sections, laid end to end."""
        data = concatenated([section.data for section in sections])
        live = np.concatenate([section["fold"].any(axis=1) for section in sections])
        return like.with_arrays(data=picked(data, place), time=self.traces.time, live=live[place])

    def convergence(self, offset: float, x: float, time: float, seeds: int) -> Curves:
        """The best semblance after each step of annealing at one sample, in each of `seeds` runs.

        The sample is the one nearest to `time`, in seconds, at the midpoint `x` and signed
        `offset`, in metres. As in the plain search, every run uses the whole aperture and all its
        steps.
        """
        asked = "history_seeds= and steps="
        check_count(seeds * self.schedule.steps, MOST_RECORDED, "steps", asked, "lower them")
        sweep, box = self._sweep(offset, np.array([float(x)]))
        sample = np.abs(sweep.setup.time - time).argmin(axis=0, keepdims=True)
        schedule = self.schedule

        def work(batch: Batch) -> dict[str, Array]:
            p, bounds = box.at(sweep.setup.x)
            losses = np.full((seeds, schedule.steps), np.inf)
            for loss in losses:
                annealing = Annealing(schedule, history=loss)
                anneal(annealing, batch.scanner(sweep.setup.ellipse()), picks_at(sample, p), bounds)
            return {"semblance": np.exp(-losses)}

        arrays = {"evaluation": np.arange(schedule.steps) + 1, "seed": np.arange(seeds)}
        arrays["semblance"] = np.asarray(sweep.run(work, "annealing")["semblance"])[0]
        extras = {
            "evaluation": Quantity(("evaluation",), "1", "Evaluations"),
            "seed": Quantity(("seed",), "1", "Run"),
            "semblance": Quantity(("seed", "evaluation"), "1", "Best semblance so far"),
        }
        return Curves(arrays, extras=extras)

    def _depths(self, offset: float, x: Array) -> tuple[Array, Array]:
        """The depths of the source and of the receiver, for traces at these midpoints."""
        source = source_depth(self.traces, x - offset / 2)
        receiver = along_stations(self.traces, "receiver", "z", x + offset / 2)
        return source, receiver

    def _sweep(self, offset: float, x: Array) -> tuple[Sweep, OffsetLimits]:
        """The sweep over the traces for one offset, and the limits of its search."""
        how, ratio = self.how, self.how.v_source / self.how.v_receiver
        source, receiver = self._depths(offset, x)
        # The operator scales the receivers' depths by this ratio, so the datum must do the same.
        z = (source + ratio * receiver) / 2 if self.relief else None
        setup = replace(self.setup, x=x, v0=np.full(len(x), how.v_source), z=z)
        slowness = 1 / how.v_source + 1 / how.v_receiver
        box = OffsetLimits(
            offset, setup.time, slowness, self.velocities, how.max_angle, how.max_curvature
        )
        return Sweep(self.traces, setup, common_offset(offset, self.reciprocal, ratio)), box
