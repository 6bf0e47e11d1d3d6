"""Each procedure's critical values, transcribed from its formula with no thought for speed."""

from fractions import Fraction
from functools import cache
from math import ceil, comb, floor, sqrt

import numpy as np
from scipy import integrate, optimize, special, stats


def normal_cdf(rho, sides):
    """F by integrating one statistic's density against the other's conditional distribution."""

    @cache
    def F(u, v):
        if min(u, v) <= 0 or max(u, v) >= 1 or rho == 0:
            return min(u, 1) * min(v, 1)
        x, y, own = special.ndtri(u / sides), special.ndtri(v / sides), sqrt(1 - rho**2)

        def density(z):
            return np.exp(-z * z / 2) * sum(special.ndtr((y - sign * rho * z) / own) for sign in (1, -1)[:sides])

        return sides * integrate.quad(density, x - 12, x, epsabs=0, epsrel=1e-11)[0] / sqrt(2 * np.pi)

    return F


def mixture(weight):
    """Two p-values that are equal with this probability, and otherwise independent."""
    return lambda u, v: weight * min(u, v) + (1 - weight) * u * v


def solve(function, target):
    return 1.0 if function(1) <= target else optimize.brentq(lambda t: function(t) - target, 0, 1, xtol=1e-16)


def G(n, k, t):
    return t * stats.binom.sf(k - 2, n - 1, t)


class Ranks:
    def __init__(self, n, k, gamma, direction):
        self.n, self.k, self.g, self.direction = n, k, Fraction(str(gamma)), direction

    def t(self, j):
        return max(self.k, floor(self.g * j) + 1)

    def M(self, n0):
        return n0 if self.direction == "up" else max(self.k, min(n0, floor(self.g * (self.n - n0) / (1 - self.g)) + 1))

    def x(self, values, n0):
        def m(i):
            return min(ceil(i / self.g) - 1, i + self.n - n0) if self.g else i + self.n - n0

        return {self.k - 1: 0.0} | {i: values[m(i) - 1] for i in range(self.k, self.M(n0) + 1)}

    def worst(self, values, bound):
        return max(bound(n0, self.x(values, n0), range(self.k, self.M(n0) + 1)) for n0 in range(self.k, self.n + 1))


def mixed_bound(ranks, c, F):
    """The bound of fdx-pairwise at k = 1."""

    def down(n0, x, K, M):
        if K == M:
            return 0
        rest = sum((F(x[i], x[i]) - F(x[i - 1], x[i - 1])) / (i * (i - 1)) for i in range(K + 2, M + 1))
        return n0 * (n0 - 1) * (F(x[K + 1], x[K + 1]) / (K * (K + 1)) + rest) - n0 * F(x[K], x[K + 1]) / (K + 1)

    def up(n0, x, K, M):
        def P(r, s):
            return F(x[r], x[s]) - F(x[r - 1], x[s]) - F(x[r], x[s - 1]) + F(x[r - 1], x[s - 1])

        return sum(
            n0 * (x[r] - x[r - 1]) / r**2 + n0 * (n0 - 1) * sum(P(r, s) / (r * max(r, s)) for s in range(1, n0 + 1))
            for r in range(K + 1, n0 + 1)
        )

    def least(n0, x, steps):
        rest = up if ranks.direction == "up" else down
        return min(n0 * sum((x[i] - x[i - 1]) / i for i in range(1, K + 1)) + rest(n0, x, K, steps[-1]) for K in steps)

    return ranks.worst(c, least)


def beta_of(method, n, k, a, F, blocks, simple):
    def bound(beta, n0):
        u, v = k * beta / n, (n - n0 + k) * beta / n
        if method == "kfdr-stepdown":
            return beta / n * n0 * stats.binom.sf(k - 2, n0 - 1, v)
        left, within = n0, 0
        for size in sorted(blocks or [n], reverse=True):
            within, left = within + min(size, left) * (min(size, left) - 1), left - min(size, left)
        joint = F(u, u) * v / u if simple and u else F(u, v)
        return (within * joint + (n0 * (n0 - 1) - within) * u * v) / (k * (k - 1))

    return solve(lambda beta: max(bound(beta, n0) for n0 in range(k, n + 1)), a)


def base_of(base, ranks, a):
    n, js = ranks.n, [max(i, ranks.k) for i in range(1, ranks.n + 1)]
    if not isinstance(base, str):
        return list(base)
    return {
        "lehmann-romano": [a * ranks.t(j) / (n - j + ranks.t(j)) for j in js],
        "bh": [j * a / n for j in js],
        "gbs": [j * a / (n + 1 - j * (1 - a)) for j in js],
    }[base]


def critical_values(method, p, k, a, F=None, **options):
    n, lam, n0 = len(p), options.get("lam", 0.5), options.get("n0") or len(p)
    ranks = Ranks(n, k, options.get("gamma", 0), options.get("direction", "up"))
    b, t = base_of(options.get("base", "lehmann-romano"), ranks, a), ranks.t
    W = lam * (sum(value > lam for value in p) + 1) / (1 - lam)

    def H(u):
        return F(u, u)

    @cache
    def scale():
        if method.startswith("kfdr"):
            return beta_of(method, n, k, a, F, options.get("blocks"), options.get("simple"))
        bounds = {
            "fdx-rescaled": lambda n0, x, steps: max(n0 * x[i] / i for i in steps),
            "romano-shaikh": lambda n0, x, steps: n0 * sum((x[i] - x[i - 1]) / i for i in steps),
            "fdx-pairwise": lambda n0, x, s: n0 * (n0 - 1) * sum((H(x[i]) - H(x[i - 1])) / (i * (i - 1)) for i in s),
        }
        return ranks.worst(b, bounds[method])

    formula = {
        "bonferroni": lambda j: k * a / n,
        "holm": lambda j: k * a / (n - j + k),
        "hochberg": lambda j: k * a / (n - j + k),
        "kbin": lambda j: solve(lambda c: stats.binom.sf(k - 1, n, c), a),
        "sarkar-kfwer": lambda j: (a / comb(n - j + k, k)) ** (1 / k),
        "sarkar-guo": lambda j: solve(lambda c: G(n0, k, c), j * a / n0),
        "sarkar-guo-adaptive": lambda j: lam * solve(lambda c: G(n, k, c), j * a / W),
        "sarkar-kfdr": lambda j: (a / (n / j * comb(n - j + k - 1, k - 1))) ** (1 / k),
        "bh": lambda j: j * a / n,
        "by": lambda j: j * a / n / (1 + sum(1 / r for r in range(k + 1, n + 1))),
        "kfdr-pairwise": lambda j: j * scale() / n,
        "kfdr-stepdown": lambda j: j * scale() / n,
        "lehmann-romano": lambda j: a * t(j) / (n - j + t(j)),
        "fdx-rescaled": lambda j: a * b[j - 1] / scale(),
        "romano-shaikh": lambda j: a * b[j - 1] / scale(),
        "fdx-pairwise": lambda j: solve(H, a * H(b[j - 1]) / scale()),
        "fdx-positive": lambda j: solve(H, a * t(j) * (t(j) - 1) / ((n - j + t(j)) * (n - j + t(j) - 1))),
    }[method]
    return np.array([min(formula(max(i, k)), 1) for i in range(1, n + 1)])


def count_rejections(rising, critical, method, direction="up"):
    """For one row of sorted p-values, or many."""
    passes = rising <= critical
    if direction == "down" or method in ("holm", "kfdr-stepdown"):
        return np.cumprod(passes, axis=-1).sum(axis=-1)
    return (passes * np.arange(1, len(critical) + 1)).max(axis=-1)
