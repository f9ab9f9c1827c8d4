"""The distribution of the sum of k whole numbers, drawn without replacement from a pool.

With φ(ω) the mean of exp(−iωq) over the n numbers q, Newton's identities give the transform of
the sum, and an inverse FFT gives its distribution function F_k:

    E_0 = 1      E_k(ω) = (n / k) Σ_{m=1..k} (−1)^(m−1) C(n, k−m) / C(n, k) E_{k−m}(ω) φ(mω)

A row never draws itself. With the row's own number q removed from the pool:

    F_k,q(t) = Σ_{m=0..k} (−1)^m C(n, k−m) / C(n−1, k) F_{k−m}(t − mq)

Both formulas are numerically stable up to k = n / 2. For a larger k, the sum of the n − k numbers
that are not drawn is used instead.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from geospatw._support import _tasks
from geospatw._support._arrays import ranges
from geospatw._support._typing import Floats, Ints, Mask
from geospatw.stats.exact._value_counts import merge_runs

#: A cumulative distribution function of a sum, evaluated at an array of limits.
Distribution: TypeAlias = Callable[[Ints], Floats]
Transforms: TypeAlias = NDArray[np.complex128]

#: Probabilities and series terms below this are treated as 0.
_NEGLIGIBLE = 1e-15
#: Interpolation points per wavelength of the highest frequency that is kept.
_POINTS_PER_WAVE = 32
_MAX_CELLS = 2**23
_BLOCK_CELLS = 2**16


class Pool:
    """A multiset of integers to draw from, as ascending values and their counts.

    With ``listed``, all sums are enumerated, which suits few sums of large numbers. With a
    ``period``, sums are taken modulo it, and only differences of `at_most` are meaningful.
    """

    def __init__(
        self, numbers: Ints, counts: Ints, *, listed: bool = False, period: int = 0
    ) -> None:
        self.numbers, self.counts = merge_runs(numbers, counts, numbers)
        self.n = int(counts.sum())
        self.listed, self.period = listed, period

    def at_most(self, limits: Ints, k: Ints, own: Ints, inside: Mask) -> Floats:
        """Return P(sum of ``k`` draws ≤ limit) for ``limits``, which has one column per tested row.

        The rows in the mask ``inside`` belong to the pool, and cannot draw their ``own`` number.
        """
        left = self.n - inside - k
        flipped = left < k
        if not flipped.any():
            return self._at_most(limits, k, own, inside)
        total = self.numbers @ self.counts - own * inside
        limits = np.where(flipped, total - limits - 1, limits)
        found = self._at_most(limits, np.minimum(k, left), own, inside)
        return np.where(flipped, 1 - found, found)

    def work_per_step(self, k: int, length: int) -> float:
        """Estimate the multiplications per grid step for sums of up to k draws."""
        k = min(k, self.n // 2)
        spectrum = fft.rfft(np.bincount(self.numbers % length, self.counts, minlength=length))
        share = len(_frequencies(spectrum, self.n, k * 3 // 4)) / length
        others = self.n - self.counts.max()
        return float(share * min(k, others) * min(len(_ratios(self.n, k)), others))

    def _at_most(self, limits: Ints, k: Ints, own: Ints, inside: Mask) -> Floats:
        """Compute `at_most` for k ≤ n / 2, by the series for F_k,q in the module's docstring."""
        order = np.argsort(k, kind="stable")
        limits, k, own, inside = limits.take(order, axis=1), k[order], own[order], inside[order]
        terms = len(_ratios(self.n, int(k[-1])))
        sizes = np.unique(np.maximum(np.unique(k)[:, None] - np.arange(terms + 1), 0))[::-1]
        cdfs = _enumerated_cdfs(self, sizes) if self.listed else _fft_cdfs(self, sizes, int(k[0]))
        factors = self.n / (self.n - k * inside)
        found = np.zeros(limits.shape)
        for size, distribution in zip(sizes, cdfs, strict=True):
            rows = slice(*np.searchsorted(k, [size, size + terms + 1]))
            found[:, rows] += factors[rows] * distribution(limits[:, rows])
            limits[:, rows] -= own[rows]
            factors[rows] *= inside[rows] * (-size / (self.n - size + 1))
        found[:, order] = found.copy()
        return found


def log_choose(n: int, most: int) -> Floats:
    """Return log C(n, k) for k = 0..most, without cancellation even if n is in the millions."""
    k = np.arange(min(most, n))
    logs = np.cumsum(np.log((n - k) / (k + 1)))
    return np.concatenate([[0.0], logs, np.full(most - len(k), -np.inf)])


def hypergeometric(n: int, marked: int, k: int) -> Floats:
    """Return the probabilities of 0 to ``k`` successes in ``k`` draws without replacement.

    The population has ``n`` items, of which ``marked`` are successes.
    """
    logs = log_choose(marked, k) + log_choose(n - marked, k)[::-1]
    ways = np.exp(logs - logs.max())
    return np.asarray(ways / ways.sum())


def sum_bounds(values: NDArray[Any], counts: Ints, most: int) -> tuple[Floats, Floats]:
    """Return lower and upper bounds that sums of 0 to ``most`` draws almost never exceed.

    Each is the tighter of Bernstein's inequality and the sum of the most extreme values.
    """
    mean = np.average(values, weights=counts)
    variance = np.average((values - mean) ** 2, weights=counts)
    k, exponent = np.arange(most + 1), -math.log(_NEGLIGIBLE)

    def reach(deviations: Floats, counts: Ints) -> Floats:
        largest = deviations[np.searchsorted(np.cumsum(counts), k[:-1], side="right")]
        jump = exponent * deviations[0] / 3
        bernstein = jump + np.sqrt(jump**2 + 2 * exponent * k * variance)
        return np.minimum(bernstein, np.append(0, np.cumsum(largest)))

    below, above = reach(mean - values, counts), reach(values[::-1] - mean, counts[::-1])
    return k * mean - below, k * mean + above


def _ratios(n: int, k: int) -> Floats:
    """Return C(n, k − m) / C(n, k) for m = 1, 2, ..., until it is negligible."""
    m = np.arange(1, k + 1)
    ratios: Floats = np.cumprod((k - m + 1) / (n - k + m), dtype=np.float64)
    return ratios[ratios > _NEGLIGIBLE * k / n]


def _enumerated_cdfs(pool: Pool, sizes: Ints) -> Iterator[Distribution]:
    """Yield the CDF of the sum for each number of draws in ``sizes``, by enumerating all sums."""
    numbers = np.repeat(pool.numbers, pool.counts)
    sums = [np.zeros(1, dtype=np.int64)]
    # For each number, the count of sums that use only the numbers before it.
    earlier = np.ones(pool.n, dtype=np.int64)
    for _ in range(sizes[0]):
        sums.append(np.repeat(numbers, earlier) + sums[-1][ranges(0, earlier)])
        earlier = np.cumsum(earlier) - earlier
    for size in sizes:
        yield partial(_empirical_cdf, np.sort(sums[size]))


def _empirical_cdf(sums: Ints, limits: Ints) -> Floats:
    return np.searchsorted(sums, limits, side="right") / len(sums)


def _fft_cdfs(pool: Pool, sizes: Ints, fewest: int) -> Iterator[Distribution]:
    """Yield the CDF of the sum for each number of draws in the descending ``sizes``, by FFT.

    The CDFs are accurate for rows with at least ``fewest`` neighbours. The mode is shifted to 0 and
    handled separately, so that a pool of mostly zeros takes few steps.
    """
    common = pool.counts.argmax()
    numbers = pool.numbers - pool.numbers[common]
    low, high = sum_bounds(numbers, pool.counts, sizes[0])
    length = pool.period or fft.next_fast_len(int((high - low).max()) + 4, real=True)
    others = np.where(numbers == 0, 0, pool.counts)
    n_others = int(others.sum())
    spectrum = fft.rfft(np.bincount(numbers % length, others, minlength=length))

    frequencies = _frequencies(spectrum + pool.counts[common], pool.n, fewest)
    # Dividing a transform by this factor integrates it, without the rounding error of a cumsum.
    differencing = -np.expm1(-2j * np.pi * frequencies / length)
    # If only low frequencies remain, a short inverse FFT with spline interpolation suffices.
    points = fft.next_fast_len(_POINTS_PER_WAVE * int(frequencies.max(initial=1)), real=True)
    points = points if 4 * points < length else length

    for part in _tasks.slices(len(sizes), _MAX_CELLS / max(len(frequencies), 1)):
        mixture = np.zeros((len(sizes[part]), sizes[part][0] + 1))
        for shares, size in zip(mixture, sizes[part], strict=True):
            shares[: size + 1] = hypergeometric(pool.n, n_others, size)
        transforms = _transforms(spectrum, length, frequencies, n_others, mixture)
        for size, transform in zip(sizes[part], transforms, strict=True):
            padded = np.zeros(points // 2 + 1, dtype=complex)
            padded[frequencies] = transform / differencing * (points / length)
            start, offset = math.floor(low[size]) - 1, size * pool.numbers[common]
            ends = None if pool.period else (0, length)
            yield partial(_evaluate_cdf, fft.irfft(padded, points), length, start, offset, ends)


def _frequencies(spectrum: Transforms, n: int, k: int) -> Ints:
    """Return the frequencies at which E_k is not negligible, where ``spectrum`` is n φ.

    For any r up to 1, Cauchy's estimate gives |E_k| ≤ (1 + r² + 2r|φ|)^(n/2) / (r^k C(n, k)).
    """
    r = np.geomspace(max(k, 1) / (2 * n), 1, 100)
    exponent = math.log(_NEGLIGIBLE) + k * np.log(r) + log_choose(n, k)[k]
    least = ((np.expm1(2 * exponent / n) - r**2) / (2 * r)).max()
    return 1 + np.flatnonzero(np.abs(spectrum[1:]) > n * least)


def _evaluate_cdf(
    periodic: Floats,
    length: int,
    start: int,
    offset: int,
    ends: tuple[int, int] | None,
    limits: Ints,
) -> Floats:
    """Return the CDF at ``limits`` − ``offset``.

    The CDF is a ramp that rises by 1 over ``length`` steps from ``start``, plus the ``periodic``
    part. If ``ends`` is given, the CDF is constant outside that range of steps.
    """
    beyond = limits - (offset + start)
    beyond = np.clip(beyond, *ends) if ends else beyond
    places = np.append(0, beyond) + start % length
    if len(periodic) == length:
        found = periodic.take(places, mode="wrap")
    else:
        from scipy.ndimage import map_coordinates

        scaled = places % length * (len(periodic) / length)
        found = map_coordinates(periodic, [scaled], order=5, mode="grid-wrap")
    return beyond / length + (found[1:] - found[0]).reshape(beyond.shape)


def _transforms(
    spectrum: Transforms, length: int, frequencies: Ints, n: int, mixture: Floats
) -> Transforms:
    """Return Σ_k mixture[:, k] E_k at ``frequencies``, where ``spectrum`` is n φ."""
    most = int(np.flatnonzero(mixture.max(axis=0) > _NEGLIGIBLE)[-1])
    mixture = np.ascontiguousarray(mixture[:, : most + 1])
    factors = [_ratios(n, k) / k for k in range(1, most + 1)]
    multiples = np.arange(1, max(map(len, factors), default=0) + 1)[:, None]
    mixed = np.empty((len(mixture), len(frequencies)), dtype=complex)
    for block in _tasks.slices(len(frequencies), max(_BLOCK_CELLS / (most + 1), 256)):
        turns = multiples * frequencies[block] % length
        powers = spectrum[np.minimum(turns, length - turns)]
        np.conjugate(powers, out=powers, where=2 * turns > length)
        powers[1::2] *= -1
        transforms = np.ones((most + 1, powers.shape[1]), dtype=complex)
        for k, factor in enumerate(factors, 1):
            products = transforms[k - 1 :: -1][: len(factor)] * powers[: len(factor)]
            transforms[k] = (factor @ products.view(float)).view(complex)
        mixed[:, block] = (mixture @ transforms.view(float)).view(complex)
    return mixed
