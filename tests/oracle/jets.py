"""Exact derivatives: numbers that carry them through arithmetic, at mpmath's precision."""

import mpmath as mp


class Jet:
    """A Taylor series in one variable. Its coefficients may be jets in other variables."""

    def __init__(self, terms):
        self.terms = list(terms)

    def _lift(self, other):
        return other if isinstance(other, Jet) else Jet([other] + [0] * (len(self.terms) - 1))

    def __add__(self, other):
        return Jet(a + b for a, b in zip(self.terms, self._lift(other).terms, strict=True))

    def __mul__(self, other):
        if not isinstance(other, Jet):
            return Jet(a * other for a in self.terms)
        a, b = self.terms, other.terms
        return Jet(sum(a[j] * b[k - j] for j in range(k + 1)) for k in range(len(a)))

    def __truediv__(self, other):
        if not isinstance(other, Jet):
            return self * (1 / mp.mpf(other))
        b, out = other.terms, []
        for k, a in enumerate(self.terms):
            out.append((a - sum(out[j] * b[k - j] for j in range(k))) / b[0])
        return Jet(out)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self):
        return self * -1

    def __sub__(self, other):
        return self + -other

    def __rsub__(self, other):
        return -self + other

    def __rtruediv__(self, other):
        return self._lift(other) / self

    def __pow__(self, power):
        return exp(log(self) * power)

    def _exponential(self, constant):
        a, out = self.terms, [exp(self.terms[0])]
        for k in range(1, len(a)):
            out.append(sum(j * a[j] * out[k - j] for j in range(1, k + 1)) / k)
        return Jet([constant, *out[1:]])

    def _logarithm(self, constant):
        slope = Jet(k * a for k, a in enumerate(self.terms) if k) / Jet(self.terms[:-1])
        return Jet([constant, *(a / (k + 1) for k, a in enumerate(slope.terms))])


def exp(x):
    return x._exponential(exp(x.terms[0])) if isinstance(x, Jet) else mp.exp(x)


def expm1(x):
    return x._exponential(expm1(x.terms[0])) if isinstance(x, Jet) else mp.expm1(x)


def log(x):
    return x._logarithm(log(x.terms[0])) if isinstance(x, Jet) else mp.log(x)


def log1p(x):
    return (1 + x)._logarithm(log1p(x.terms[0])) if isinstance(x, Jet) else mp.log1p(x)


def value(x):
    return value(x.terms[0]) if isinstance(x, Jet) else x


def log1mexp(x):
    """log(1 - e^-x)."""
    return log(-expm1(-x)) if value(x) < 1 else log1p(-exp(-x))


def derivative(function, x, order):
    series = function(Jet([mp.mpf(x), mp.mpf(1)] + [mp.mpf(0)] * (order - 1)))
    return series.terms[order] * mp.factorial(order) if isinstance(series, Jet) else mp.mpf(0)


def mixed_partial(function, point, variables):
    """The derivative of function(point), once in each of the listed variables."""
    point = [mp.mpf(x) for x in point]
    for j in variables:
        point = [Jet([x, x * 0 + (i == j)]) for i, x in enumerate(point)]
    result = function(point)
    for _ in variables:
        result = result.terms[1] if isinstance(result, Jet) else mp.mpf(0)
    return result
