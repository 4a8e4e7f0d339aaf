"""Fit an accretion disc to continuum bands."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import (
    Array,
    Cause,
    Caution,
    InputError,
    Range,
    Seed,
    check_positive,
    generator,
    in_angstroms,
    recorded,
)
from ..core.curves import LightCurve
from ..core.estimate import Estimate, Quantity
from ..core.fit import Effort
from ..core.iccf import CrossCorrelation, Draws
from ..core.model import Model
from .fit import model_of
from .joint import SLOPES, DiscPrior, each_line, fit_together
from .measurement import correlation_notes, correlation_of
from .parts import CoreAndTail, DiscEcho
from .posterior import Composite, Posterior
from .result import Record

_AT_BOUND = 0.05  # of the slope's prior ...
_PINNED = 0.1  # ... where this share of the samples means that it is pinned there
_DISAGREE = 0.03  # the share of a band's free lags that reach the disc's 68% interval
_STEEPEST = 10  # slope
_DRAWS = 2000  # of each band's ICCF


@dataclass(frozen=True, eq=False, repr=False)
class Disc(Composite):
    """What :func:`fit_disc` returns. The lists run over the bands after the first.

    The disc's law is that of each band's *mean* lag. Published sizes are mostly from centroids,
    which miss a response's tail and so are shorter. Compare those with ``centroid_size``.

    Attributes:
        size: In light days at the first wavelength, in the observed frame. It has a median
            ``value``, with ``low``, ``high`` and ``samples``.
        slope: The same.
        wavelengths: Of all the bands fitted.
        bands: Each band's :class:`Posterior` under the disc model.
        free: Each band's mean lag when it is fitted on its own.
        correlations: Each band's :class:`CrossCorrelation`.
    """

    size: Estimate
    slope: Estimate
    wavelengths: Array
    bands: list[Posterior]
    free: list[Estimate]
    correlations: Sequence[CrossCorrelation] = ()

    @property
    def curves(self) -> tuple[LightCurve, ...]:  # type: ignore[override]
        """The bands that were fitted, with the driver first."""
        return self.bands[0].curves[0], *(band.curves[1] for band in self.bands)

    @property
    def thin_size(self) -> Quantity:
        """The size in light days of the thin disc, of slope 4/3, nearest to the bands' mean lags.

        Papers usually quote a thin disc, since a free slope trades against ``size``.
        """
        return self._thin([band.parameters["lag"] for band in self.bands], self.free)

    @property
    def centroids(self) -> list[Estimate]:
        """Each band's centroid. One that the echo does not set is NaN."""
        return [each.centroid for each in self.correlations]

    @property
    def centroid_size(self) -> Quantity:
        """The size of the thin disc nearest to the centroids, whose errors count as independent."""
        rng = generator(0)
        draws = [rng.choice(x.samples, _DRAWS) if x.samples.size else None for x in self.centroids]
        return self._thin(draws, self.centroids)

    def _thin(self, lags: Sequence[Array | None], errors: Sequence[Estimate]) -> Quantity:
        """For each sample, the weighted least-squares size through the bands that have a lag."""
        known = [n for n, samples in enumerate(lags) if samples is not None]
        if not known:
            return Quantity(np.empty(0), "size", "light days")
        shape = (self.wavelengths[1:][known] / self.wavelengths[0]) ** (4 / 3) - 1
        weights = shape / np.array([errors[n].high - errors[n].low for n in known]) ** 2
        sizes = weights @ np.array([lags[n] for n in known]) / (weights @ shape)
        return Quantity(sizes, "size", "light days")

    @property
    def chain(self) -> dict[str, Array]:
        """The samples of the size and the slope, as for a :class:`Posterior`."""
        walkers = len(self.bands[0].chain["lag"])
        return {name: x.reshape(-1, walkers).T for name, (x, _) in self._columns().items()}

    @property
    def _fits(self) -> list[Posterior]:
        return self.bands

    def _cautions(self) -> list[Caution]:
        found = list(self._about_the_disc())
        for band, free in zip(self.bands, self.free, strict=True):
            found += self._about_band(band, free)
            found += [Caution(c, f"{band.curves[1].name}: {text}") for c, text in band._cautions()]
        return found

    def _about_the_disc(self) -> Iterator[Caution]:
        if self.size.lag < 0:
            yield Caution(
                Cause.RANGE,
                "The size is negative, so the redder bands lead. Check the order of the "
                "wavelengths, and the lag range.",
            )
        from_ends = np.abs(self.slope.samples[:, None] - SLOPES).min(axis=1)
        if np.ptp(self.slope.samples) and np.mean(from_ends < _AT_BOUND) > _PINNED:
            yield Caution(
                Cause.RANGE,
                f"The slope is at the edge of its range, {SLOPES[0]:g} to {SLOPES[1]:g}. The lags "
                "do not rise with wavelength as a disc's do.",
            )

    @staticmethod
    def _about_band(band: Posterior, free: Estimate) -> Iterator[Caution]:
        mean = band.mean_lag
        if min(np.mean(free.samples < mean.high), np.mean(free.samples > mean.low)) < _DISAGREE:
            yield Caution(
                Cause.MISFIT,
                f"The disc gives {band.curves[1].name} a mean lag of {mean.lag:.3g} d, but on its "
                f"own it has {free.lag:.3g} d. Check its wavelength, or exclude it.",
            )

    def _notes(self) -> list[str]:
        notes = [note for band in self.bands for note in band._notes()]
        for band, correlation in zip(self.bands, self.correlations, strict=False):
            notes += [f"{band.curves[1].name}: {note}" for note in correlation_notes(correlation)]
        return notes

    def _records(self) -> list[Record]:
        records = []
        for n, (band, free) in enumerate(zip(self.bands, self.free, strict=True)):
            found = self.correlations[n] if self.correlations else None
            cautions = [*self._about_the_disc(), *self._about_band(band, free), *band._cautions()]
            notes = [*band._notes(), *correlation_notes(found)]
            checks: dict[str, Estimate | None] = {"free_lag": free}
            checks |= {"centroid": found.centroid, "peak": found.peak} if found else {}
            facts = {"wavelength": float(self.wavelengths[n + 1])}
            facts |= {"r_max": found.r_max} if found else {}
            records.append(band._record(cautions, notes, {}, checks, **facts))
        return records

    def _sizes(self) -> dict[str, tuple[Estimate, str]]:
        return {
            "size": (self.size, "light days"),
            "slope": (self.slope, ""),
            "thin_size": (self.thin_size, "light days"),
            "centroid_size": (self.centroid_size, "light days"),
        }

    def _quantities(self) -> dict[str, tuple[Estimate, str]]:
        bands = zip(self.wavelengths[1:], self.bands, strict=True)
        return self._sizes() | {f"mean_lag at {at:g}": (band.mean_lag, "d") for at, band in bands}

    def _headline(self) -> str:
        size, slope, thin, by_centroids = (x._text for x, _ in self._sizes().values())
        return (
            f"from the mean lags of {len(self.wavelengths)} bands, size {size} light days and "
            f"slope {slope}; a thin disc has {thin}, or {by_centroids} from the centroids"
        )

    def lag_at(self, wavelengths: ArrayLike) -> Array:
        """The disc's mean lag at any wavelengths, for each sample.

        Args:
            wavelengths: In the unit of the fitted ones.

        Returns:
            Days behind the first band, of shape (samples, wavelengths).
        """
        ratios = np.ravel(in_angstroms(wavelengths)) / self.wavelengths[0]
        return self.size.samples[:, None] * (ratios ** self.slope.samples[:, None] - 1)

    def _columns(self) -> dict[str, tuple[Array, str]]:
        return {"size": (self.size.samples, "light days"), "slope": (self.slope.samples, "")}


def _excluded(exclude: ArrayLike, count: int) -> list[int]:
    """Indices, from one or from a list of them or from a mask."""
    given = np.ravel(exclude)
    if given.dtype == bool and given.size == count:
        return np.flatnonzero(given).tolist()
    if given.dtype == bool or not set(given.tolist()) <= set(range(count)):
        raise InputError(
            f"exclude is {exclude!r}; give indices from 0 to {count - 1}, or a flag for each band"
        )
    return given.astype(int).tolist()


def fit_disc(
    curves: Sequence[LightCurve],
    wavelengths: ArrayLike,
    *,
    lags: Range | None = None,
    slope: float | None = None,
    exclude: Sequence[int] = (),
    keep_outliers: bool = False,
    model: Model | str = "flexible",
    effective_samples: int = 300,
    max_steps: int = 200,
    thorough: bool = False,
    seed: Seed = 0,
) -> Disc:
    r"""Fit an accretion disc to continuum bands (Mudd et al. 2018).

    .. math:: {\rm lag}(\lambda) = {\rm size} \left[(\lambda / \lambda_0)^{\rm slope} - 1\right]

    The first curve drives the others. They share one shape of response, stretched with the lag,
    which here is the mean lag.
    A model with :class:`~rmlib.parts.CoreAndTail` gets :class:`~rmlib.parts.DiscEcho` in its place.

    Args:
        curves: The bands, best with the bluest first.
        wavelengths: One for each, in any unit. astropy's quantities become angstroms.
        lags: The range for the band furthest from the first, by default as in :func:`fit_lag`.
        slope: Fix it; a thin disc has 4/3. Otherwise it is uniform from 0.25 to 4.
        exclude: The indices of bands to leave out, such as one with Balmer continuum; or a flag
            for each.
        model: As for :func:`fit_lags`. So too ``keep_outliers``, ``effective_samples``,
            ``max_steps``, ``thorough`` and ``seed``.

    Returns:
        A :class:`Disc`, with its size in light days and its lags in days.
    """
    try:
        waves = np.ravel(np.asarray(in_angstroms(wavelengths), float))
    except (TypeError, ValueError):
        raise InputError(f"the wavelengths are {wavelengths!r}; give a number for each") from None
    if isinstance(curves, LightCurve) or len(curves) != waves.size:
        raise InputError(f"there are {waves.size} wavelengths; give a list with a curve for each")
    exclude = _excluded(exclude, waves.size)
    for wave in waves:
        check_positive(wavelength=wave, slope=1 if slope is None else slope)
    if slope is not None and slope > _STEEPEST:
        raise InputError(f"the slope is {slope:g}; give one up to {_STEEPEST}, as 1.333")
    kept = [n for n in range(waves.size) if n not in exclude]
    if np.unique(waves[kept]).size < (3 if slope is None else 2):
        raise InputError("a slope needs three wavelengths, and a size two; add bands, or fix it")
    effort = Effort(effective_samples, max_steps, thorough)

    # The band furthest from the driver comes last, since its response is the one that is sampled.
    driver, *others = kept
    order = sorted(others, key=lambda n: abs(math.log(waves[n] / waves[driver])))
    model = model_of(model, keep_outliers=keep_outliers)
    if type(model.response) is CoreAndTail:
        model = replace(model, response=DiscEcho())
    problems = each_line(model, curves[driver], [curves[n] for n in order], lags)
    prior = DiscPrior([problem.prior for problem in problems], waves[order] / waves[driver], slope)
    rng, number = recorded(seed)
    z, fits, alone = fit_together(problems, prior, effort, rng, number)
    as_given = np.argsort(order)
    return Disc(
        size=Quantity(fits[-1].parameters["lag"] / prior.radii(z)[:, -1], "size", "light days"),
        slope=Quantity(prior.slopes(z), "slope"),
        wavelengths=waves[kept],
        bands=[fits[n] for n in as_given],
        free=[alone[n] for n in as_given],
        correlations=[correlation_of(fits[n], lags is None, rng, Draws(_DRAWS)) for n in as_given],
    )
