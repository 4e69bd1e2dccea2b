"""App. C: two particles in a box of length L, in mpmath."""

from tests.textbook.densities import rho_2
from tests.textbook.hlt import kernel, mp


def s_matrix(k):
    theta = 2 * mp.asinh(k)
    i_pi = mp.j * mp.pi
    return (theta + 2 * i_pi) / (theta - 2 * i_pi) * (theta - i_pi) / (theta + i_pi)  # (C6)


def momentum(E):
    return mp.sqrt(mp.mpf(E) ** 2 / 4 - 1)  # (C7)


def phase_shift(E):
    """The principal logarithm serves, since δ stays between 0 and π/2."""
    return (mp.log(s_matrix(momentum(E))) / (2 * mp.j)).real  # (C6)


def Q(E, L):
    return phase_shift(E) + L * momentum(E) / 2  # (C5)


def level(n, L):
    """Lüscher's condition. Since 0 < δ < π/2, the root lies between the free energies at n - 1/2 and at n."""
    bracket = [2 * mp.sqrt(1 + (2 * mp.pi * each / L) ** 2) for each in (n - 0.5, n)]
    return mp.findroot(lambda E: Q(E, L) - mp.pi * n, bracket, solver="anderson")  # (C3)


def weight(E_n, L):
    """The relation of Lellouch and Lüscher."""
    slope = mp.diff(lambda E: Q(E, L), E_n)
    return mp.pi / slope * rho_2(E_n, mp)  # (C4)


def states(L, top):
    """The pairs (Eₙ, cₙ) up to the energy `top`."""
    found = []
    while (E_n := level(len(found) + 1, L)) < top:
        found.append((E_n, weight(E_n, L)))
    return found


def smeared_in_a_box(name, E, eps, L, top):
    """The levels above `top` are left out, so the kernel must have died out there."""
    return sum(c_n * kernel(name, E - E_n, eps) for E_n, c_n in states(L, top))  # (C1), (C8)


def smeared_in_infinite_volume(name, E, eps):
    points = [2, E, E + 3 * eps, E + 10 * eps, mp.inf]
    return mp.quad(lambda omega: kernel(name, E - omega, eps) * rho_2(omega, mp), points)  # (C12)


def decay_rate(E, eps):
    """μ for the Cauchy kernels, where that is below m."""
    return mp.sqrt((E**2 - 4 - eps**2) / mp.mpf(4) + mp.j * E * eps / 2).imag  # (C25)


def poisson_integrand(n, k):
    theta = 2 * mp.asinh(k)
    ratio = (theta**2 + mp.pi**2) / (theta**2 + 4 * mp.pi**2)
    return s_matrix(k) ** n / theta**2 * ratio * mp.tanh(theta / 2) ** 4  # (C24)


def poisson_coefficient(n, name, E, eps, L, eta, reach):
    """𝒞ₙ on the contour Im k = η, for any η below μ. The kernel must have died out at |Re k| = `reach`."""

    def integrand(x):
        k = x + mp.j * eta
        omega = 2 * mp.sqrt(k**2 + 1)
        return kernel(name, E - omega, eps) * mp.expj(n * L * x) * poisson_integrand(n, k)

    pieces = mp.linspace(-reach, reach, int(n * L * reach / 4) + 2)  # of about one oscillation each
    with mp.workdps(20):
        integral = mp.quad(integrand, pieces, method="gauss-legendre")
    # Misprint: (C27) has 3π³/8. The modes n and -n of (C23) are equal, and both belong to the sum over n ≥ 1.
    return 2 * 3 * mp.pi**3 / 8 * integral.real  # (C27)


def shift_by_poisson_modes(name, E, eps, L, eta, reach, modes):
    terms = [poisson_coefficient(n, name, E, eps, L, eta, reach) * mp.exp(-n * eta * L) for n in range(1, modes + 1)]
    return sum(terms)  # (C26)


# The rest is not in the paper.


def pole_term(name, E, eps, L):
    """All Poisson modes of (C23) at the pole ω = E + iε of c0. The kernels c1 and c2 are its derivatives in ε."""

    def of_c0(eps):
        z = mp.mpc(E, eps)
        k = mp.sqrt(z**2 / 4 - 1)
        w = mp.expj(k * L) * s_matrix(k)
        return 2 * (rho_2(z, mp) * w / (1 - w)).real

    factors = {"c0": [1], "c1": [1, -eps], "c2": [1, -eps, eps**2 / 3]}[name]
    return sum(factor * mp.diff(of_c0, eps, order) for order, factor in enumerate(factors))


def mass_shift(L):
    """Lüscher, Commun. Math. Phys. 104 (1986) 177, with the forward amplitude taken at its saddle point θ = iπ/2."""
    i_pi = mp.j * mp.pi
    theta = i_pi / 2
    isospin_0 = (theta + 2 * i_pi) / (theta - 2 * i_pi)
    isospin_2 = (theta - i_pi) / (theta + i_pi)
    forward = (isospin_0 + 3 * isospin_0 * isospin_2 + 5 * isospin_2).real / 3
    return (3 - forward) / (2 * mp.pi) * mp.quad(lambda y: mp.cosh(y) * mp.exp(-L * mp.cosh(y)), [-5, 0, 5])


def thermal_effect(t, T):
    """What a gas of particles at the temperature 1/T adds to C(t), beyond the periodic image of (33)."""

    def bose(E):
        return 1 / mp.expm1(E * T)

    def of_one_particle(k):
        """Its current is its velocity times its charge. In each of three states, the charges square to 2."""
        E = mp.hypot(1, k)
        return 3 * 2 * (k / E) ** 2 * bose(E) * (1 + bose(E)) / (2 * mp.pi)

    def of_pairs(omega):
        """A pair is made with the factor (1 + n)², and taken from the gas with n², for n at half its energy."""
        n = bose(omega / 2)
        in_the_gas = (1 + n) ** 2 * mp.exp(-omega * t) + n**2 * mp.exp(omega * t)
        return rho_2(omega, mp) * (in_the_gas - mp.exp(-omega * t) - mp.exp(-omega * (T - t)))

    return mp.quad(of_one_particle, [-4, -1, 0, 1, 4]) + mp.quad(of_pairs, [2, 2.5, 4, 10])
