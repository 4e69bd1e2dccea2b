"""Sec. II and App. B: the method of Hansen, Lupo and Tantalo, in mpmath."""

import mpmath

mp = mpmath.mp.clone()
mp.dps = 40


def kernel(name, x, eps):
    """δ_ε(x), where x = E - ω."""
    eps = mp.mpf(eps)
    if name == "g":
        return mp.exp(-(x**2) / (2 * eps**2)) / (mp.sqrt(2 * mp.pi) * eps)  # (19)
    if name == "c0":
        return eps / (mp.pi * (x**2 + eps**2))  # (19)
    if name == "c1":
        return 2 * eps**3 / (mp.pi * (x**2 + eps**2) ** 2)  # (20)
    return 8 * eps**5 / (3 * mp.pi * (x**2 + eps**2) ** 3)  # (20), for c2


def dot(a, b):
    return (a.T * b)[0]


class Hlt:
    """One smeared density, from a correlator's covariance on the slices `taus` of a time axis of length T.

    T = mp.inf gives the open axis of Sec. II. The paper has no weight e^(αω) in A, so it has alpha = 0.
    """

    def __init__(self, taus, T, covariance, E0, name, E, eps, alpha=0):
        self.taus = [int(tau) for tau in taus]
        self.T, self.E0, self.E, self.alpha = mp.mpf(T), mp.mpf(E0), mp.mpf(E), mp.mpf(alpha)
        self.delta = lambda omega: kernel(name, self.E - omega, eps)
        self.A = mp.matrix([[self.element(tau, other) for other in self.taus] for tau in self.taus])
        self.B = mp.matrix(covariance.tolist())  # (B3)
        self.f = mp.matrix([self.overlap(tau) for tau in self.taus])
        self.A0 = self.integral(lambda omega: mp.exp(self.alpha * omega) * self.delta(omega) ** 2)  # (B4)

    def integral(self, function):
        """From E₀ to infinity. The points in between only help the quadrature."""
        return mp.quad(function, [self.E0, self.E, 2 * self.E, 6 * self.E, 20 * self.E, mp.inf])

    def b(self, tau, omega):
        return mp.exp(-omega * tau) + mp.exp(-omega * (self.T - tau))  # (B12)

    def element(self, tau, other):
        rates = [tau + other, self.T - tau + other, self.T - other + tau, 2 * self.T - tau - other]
        return sum(mp.exp(-self.E0 * (rate - self.alpha)) / (rate - self.alpha) for rate in rates)  # (B13)

    def overlap(self, tau):
        return self.integral(lambda omega: mp.exp(self.alpha * omega) * self.delta(omega) * self.b(tau, omega))  # (B2)

    def functional_A(self, g):
        return dot(g, self.A * g) - 2 * dot(g, self.f) + self.A0  # (B1)

    def functional_B(self, g):
        return dot(g, self.B * g)  # (B1)

    def functional_W(self, g, lam):
        return (1 - lam) * self.functional_A(g) / self.A0 + lam * self.functional_B(g)  # (14)

    def equal_area(self):
        """R and r of the constraint (B6), in the form (B8)."""
        R = mp.matrix([self.integral(lambda omega, tau=tau: self.b(tau, omega)) for tau in self.taus])  # (B9)
        return R, self.integral(self.delta)  # (B9)

    def equal_peak(self):
        """R and r of the constraint (B7), in the form (B8)."""
        return mp.matrix([self.b(tau, self.E) for tau in self.taus]), self.delta(self.E)  # (B10)

    def coefficients(self, lam, constraint=None):
        """The g that minimises W, freely or under a constraint (R, r)."""
        lam = mp.mpf(lam)
        W = (1 - lam) * self.A + lam * self.A0 * self.B  # (B5)
        g = (1 - lam) * mp.lu_solve(W, self.f)  # (B5)
        if constraint is None:
            return g
        R, r = constraint
        direction = mp.lu_solve(W, R)
        return g + direction * (r - dot(R, g)) / dot(R, direction)  # (B11)

    def lambda_star(self, constraint=None):
        """The maximum of W(λ), by bisection. There dW/dλ = B - A/A[0] changes its sign."""
        low, high = mp.mpf(0), mp.mpf(1)
        for _ in range(45):
            lam = (low + high) / 2
            g = self.coefficients(lam, constraint)
            if self.functional_B(g) > self.functional_A(g) / self.A0:  # (18)
                low = lam
            else:
                high = lam
        return lam

    def rho(self, g, correlator):
        return dot(mp.matrix(correlator.tolist()), g)  # (B14)
