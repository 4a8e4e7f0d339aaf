"""Slow, obvious versions of the fast routines. Nothing here imports rmlib."""

import numpy as np
import scipy.linalg
import scipy.signal
import scipy.special


def covariance(time_c, time_l, sigma, tau, lag, width, scale):
    """The dense signal covariance of continuum and line points, in closed form."""
    c = np.asarray(time_c, float) / tau
    e = (np.asarray(time_l, float) - lag) / tau
    w = width / tau
    cc = window_mean(c[:, None] - c, 0, 0)
    cl = scale * window_mean(c[:, None] - e, 0, w)
    ll = scale**2 * window_mean(e[:, None] - e, w, w)
    return sigma**2 * np.block([[cc, cl], [cl.T, ll]])


def matern(time, sigma, tau):
    x = np.sqrt(3) * np.abs(time[:, None] - time) / tau
    return sigma**2 * (1 + x) * np.exp(-x)


def log_likelihood(
    continuum,
    line,
    *,
    background_sigma=0,
    background_tau=1,
    continuum_error_scale=1,
    line_error_scale=1,
    trend=(0, 0),
    **model,
):
    n = len(continuum)
    matrix = covariance(continuum.time, line.time, **model)
    noise = np.r_[continuum_error_scale * continuum.error, line_error_scale * line.error]
    matrix[np.diag_indices_from(matrix)] += noise**2
    if background_sigma:
        matrix[n:, n:] += matern(line.time, background_sigma, background_tau)
    return marginalised(matrix, (continuum, line), trend)


def marginalised(matrix, curves, trend):
    """ln L for a dense covariance, with a polynomial integrated out of each curve."""
    degrees = [trend[0]] + [trend[1]] * (len(curves) - 1)
    basis = scipy.linalg.block_diag(
        *(
            np.polynomial.legendre.legvander(np.interp(c.time, c.time[[0, -1]], [-1, 1]), degree)
            for c, degree in zip(curves, degrees, strict=True)
        )
    )
    factor = scipy.linalg.cholesky(matrix, lower=True, overwrite_a=True, check_finite=False)
    columns = np.column_stack([np.concatenate([c.flux for c in curves]), basis])
    white = scipy.linalg.solve_triangular(factor, columns, lower=True, check_finite=False)
    y = white[:, 0]
    basis = white[:, 1:]
    residual = y - basis @ np.linalg.solve(basis.T @ basis, basis.T @ y)
    log_det = 2 * np.log(np.diag(factor)).sum() + np.linalg.slogdet(basis.T @ basis)[1]
    return -0.5 * (residual @ residual + log_det)


def one_way(time_x, x, time_y, y, lag):
    shifted = time_x + lag
    inside = (shifted >= time_y[0] - 1e-11) & (shifted <= time_y[-1] + 1e-11)
    if inside.sum() < 2:
        return 0.0 if inside.any() else np.nan
    return np.corrcoef(x[inside], np.interp(shifted[inside], time_y, y))[0, 1]


def ccf(time_c, flux_c, time_l, flux_l, lags):
    forward = [one_way(time_c, flux_c, time_l, flux_l, lag) for lag in lags]
    backward = [one_way(time_l, flux_l, time_c, flux_c, -lag) for lag in lags]
    return (np.array(forward) + backward) / 2


def picks_and_noise(seed, epochs):
    """A draw's random numbers, from NumPy's own SFC64."""
    source = np.random.SFC64()
    source.state = source.state | {"state": {"state": np.append(seed, np.uint64(0))}}
    words = source.random_raw(epochs).tolist()
    shares = [(word // 2**48 + 0.5) / 2**16 for word in words]
    noise = scipy.special.ndtri(shares).astype(np.float32)
    return np.array([word % 2**32 * epochs // 2**32 for word in words]), noise


def resample(time, flux, error, picks, noise):
    kept, count = np.unique(picks, return_counts=True)
    return time[kept], flux[kept] + noise[kept] * error[kept] / np.sqrt(count)


def peak_and_centroid(lags, r, threshold=0.8):
    """r_peak, the peak, and the centroid or None if its run is not closed on both sides."""
    left = right = top = np.nanargmax(r)
    while left >= 0 and r[left] >= threshold * r[top]:
        left -= 1
    while right < r.size and r[right] >= threshold * r[top]:
        right += 1
    if left < 0 or right == r.size or np.isnan(r[left] + r[right]):
        return r[top], lags[top], None
    return r[top], lags[top], np.average(lags[left + 1 : right], weights=r[left + 1 : right])


def constrained(kernel, curve, grid):
    """Mean and covariance of signal plus mean level on a grid (Rybicki & Press 1992)."""
    inverse = np.linalg.inv(kernel(curve.time[:, None] - curve.time) + np.diag(curve.error**2))
    cross = kernel(grid[:, None] - curve.time)
    ones = np.ones(len(curve))
    level_variance = 1 / (ones @ inverse @ ones)
    level = level_variance * ones @ inverse @ curve.flux
    leverage = 1 - cross @ inverse @ ones
    spread = kernel(grid[:, None] - grid) - cross @ inverse @ cross.T
    return (
        level + cross @ inverse @ (curve.flux - level),
        spread + level_variance * np.outer(leverage, leverage),
    )


def flexible_response(width, tail_share, tail_time, tail_shape, **_):
    """The core and tail as a state-space filter (A, B, C), and the mean delay that it has."""
    rise = width * np.sqrt(7 / 12)
    a, b, c, _ = scipy.signal.tf2ss(*scipy.signal.bessel(4, 1, analog=True, norm="delay"))
    d, e, f, _ = scipy.signal.tf2ss([1], [0.4, 1, 1])
    matrix = scipy.linalg.block_diag(a / rise, -1 / tail_time, d / tail_time)
    matrix[4:, :4] = np.vstack([c, e @ c]) / tail_time
    out = np.r_[
        (1 - tail_share) * c[0], tail_share * (1 - tail_shape), tail_share * tail_shape * f[0]
    ]
    return matrix, np.append(b / rise, [0, 0, 0]), out, rise + tail_share * tail_time


def flexible_covariance(times, sigma, tau, lines):
    """The dense signal covariance of a continuum and its lines, each a dict of parameters.

    It comes from the stationary covariance of all the filters' states, and matrix exponentials.
    """
    filters = [flexible_response(**p) if "width" in p else None for p in lines]
    smoothing = lines[0].get("smoothing_time")
    walk = [[-1 / tau, 0], [1 / smoothing, -1 / smoothing]] if smoothing else [[-1 / tau]]
    driver = len(walk) - 1  # the state that the curves see
    system = scipy.linalg.block_diag(walk, *(f[0] if f else -np.eye(7) for f in filters))
    outputs = np.zeros((len(times), len(system)))
    outputs[0, driver] = 1
    shifts = [0.0]
    for n, (p, f) in enumerate(zip(lines, filters, strict=True)):
        if f:
            states = slice(len(walk) + 7 * n, len(walk) + 7 * (n + 1))
            system[states, driver] = f[1]
            outputs[n + 1, states] = p["scale"] * f[2]
            shifts.append(p["lag"] - f[3])
        else:
            outputs[n + 1, driver] = p["scale"]
            shifts.append(p["lag"])
    noise = np.zeros_like(system)
    noise[0, 0] = 2 * sigma**2 / tau
    stationary = scipy.linalg.solve_continuous_lyapunov(system, -noise)
    time = np.concatenate([t - shift for t, shift in zip(times, shifts, strict=True)])
    seen = np.repeat(outputs, list(map(len, times)), axis=0)
    gaps = time[:, None] - time
    moves = scipy.linalg.expm(system * np.abs(gaps)[..., None, None])
    later = np.einsum("ia,ijab,bc,jc->ij", seen, moves, stationary, seen, optimize=True)
    return np.where(gaps >= 0, later, later.T)


def joint_covariance(times, sigma, tau, lines):
    """The same for top-hats with leaks. A leak is a window of no width at its own epoch."""

    def pieces(p):
        return [(p["lag"], p["width"], p["scale"]), (0, 0, p.get("leak", 0))]

    def block(t1, lag1, w1, t2, lag2, w2):
        return window_mean(((t1 - lag1)[:, None] - (t2 - lag2)) / tau, w1 / tau, w2 / tau)

    curves = list(zip(times, [[(0, 0, 1)], *map(pieces, lines)], strict=True))
    rows = [
        [
            sum(a[2] * b[2] * block(t, *a[:2], u, *b[:2]) for a in one for b in other)
            for u, other in curves
        ]
        for t, one in curves
    ]
    return sigma**2 * np.block(rows)


def own_covariance(time, p, prefix):
    """What the parts add to one curve, whose parameters' names start with the prefix."""
    gaps = np.abs(time[:, None] - time)
    background = "continuum_background" if prefix == "continuum" else "background"
    total = matern(time, p.get(f"{background}_sigma", 0), p.get(f"{background}_tau", 1))
    total += matern(time, p.get(f"{prefix}_noise_sigma", 0), p.get(f"{prefix}_noise_tau", 1))
    total += p.get(f"{prefix}_flicker", 0) ** 2 * np.exp(-gaps / 3)
    if f"{prefix}_wave" in p:
        wave = np.cos(2 * np.pi * gaps / p[f"{prefix}_period"])
        total += p[f"{prefix}_wave"] ** 2 * np.exp(-gaps / 40) * wave
    return total


def model_log_likelihood(curves, lines, trend=(0, 0), top_hat=False):
    """Any model's ln L. Each line's dict of parameters also holds those of the continuum."""
    first = lines[0]
    times = [curve.time for curve in curves]
    signal = joint_covariance if top_hat else flexible_covariance
    blocks = []
    for n, (curve, p) in enumerate(zip(curves, [first, *lines], strict=True)):
        prefix = "line" if n else "continuum"
        noise = (p.get(f"{prefix}_error_scale", 1) * curve.error) ** 2
        noise = noise + p.get(f"{prefix}_extra_error", 0) ** 2
        blocks.append(own_covariance(curve.time, p, prefix) + np.diag(noise))
    matrix = signal(times, first["sigma"], first["tau"], lines) + scipy.linalg.block_diag(*blocks)
    return marginalised(matrix, curves, trend)


def discrete_bins(time_c, time_l, least):
    """The ZDCF's bins, as lists of (lag, i, j), filled outwards from the median lag."""
    pairs = sorted((u - t, i, j) for i, t in enumerate(time_c) for j, u in enumerate(time_l))
    bins = []
    tolerance = (pairs[-1][0] - pairs[0][0]) / 1000
    for side in (pairs[len(pairs) // 2 :], pairs[: len(pairs) // 2][::-1]):
        current = []
        for pair in side:
            if len(current) >= least and abs(pair[0] - current[-1][0]) > tolerance:
                bins = [*bins, current]
                current = []
            if all(pair[1] != i and pair[2] != j for _, i, j in current):
                current.append(pair)
        bins += [current] * (len(current) >= least)
    return sorted(bins, key=min)


def window_mean(d, w1, w2):
    """The mean of exp(-|d + s - t|), for s and t uniform in windows of these widths about zero.

    Each case has a form that does not cancel, however narrow the windows are.
    """
    d = np.abs(d)
    narrow, wide = sorted([w1, w2])
    gap = d - (narrow + wide) / 2
    apart = np.exp(-np.abs(gap)) * scipy.special.exprel(-narrow) * scipy.special.exprel(-wide)
    if not wide:
        return apart
    if not narrow:
        within = -(np.expm1(-wide / 2 - d) + np.expm1(-np.abs(gap))) / wide
        return np.where(gap < 0, within, apart)
    # Integrated twice, exp(-x) is  x + expm1(-x).  The mean is a second difference of that.
    near = gap < 0
    corners = [(a * b, np.abs(d[near] + (a * w1 + b * w2) / 2)) for a in (1, -1) for b in (1, -1)]
    twice = sum(sign * x**2 / 2 * scipy.special.hyp1f1(1, 3, -x) for sign, x in corners)
    apart[near] = twice / (w1 * w2)
    return apart
