"""The truths of SciPy's further ufuncs, against mpmath's functions and against defining sums."""

import pytest
import scipy
from scipy import stats
from scipy.special import _ufuncs

from oracles import agrees, mp, real
from truedigits.verify import audit_function
from truedigits.verify.commands.function.shadow.special import SPECIAL


def lower(a, z):
    return mp.gammainc(a, 0, z, regularized=True)


def beta(a, b, z):
    return mp.betainc(a, b, 0, z, regularized=True)


def student(df, t):
    return 0.5 + t * mp.hyp2f1(0.5, (df + 1) / 2, 1.5, -t * t / df) / mp.sqrt(df) / mp.beta(0.5, df / 2)


def binomial(k, n, p):
    return mp.binomial(n, k) * p**k * (1 - p) ** (n - k)


def negative(k, n, p):
    return mp.rf(n, k) / mp.factorial(k) * p**n * (1 - p) ** k


def urn(k, good, n, size):
    return mp.binomial(good, k) * mp.binomial(size - good, n - k) / mp.binomial(size, n)


def upto(mass):
    return lambda k, *shapes: mp.fsum(mass(j, *shapes) for j in range(int(k) + 1))


def beyond(mass):
    return lambda *arguments: 1 - upto(mass)(*arguments)


def moment(mass, name):
    def statistic(*shapes):
        masses = [mass(k, *shapes) for k in range(400)]
        mean = mp.fdot(masses, range(400))
        m2, m3, m4 = (mp.fdot(masses, [(k - mean) ** r for k in range(400)]) for r in (2, 3, 4))
        return {"mean": mean, "variance": m2, "skewness": m3 / m2**1.5, "kurtosis_excess": m4 / m2**2 - 3}[name]

    return statistic


def least(tail, sign):
    return lambda level, *shapes: next(k for k in range(99) if sign * (tail(k, *shapes) - level) >= 0)


def noncentral(x, df, shift):
    return mp.fsum(
        mp.exp(-shift / 2) * (shift / 2) ** k / mp.factorial(k) * lower(df / 2 + k, x / 2) for k in range(45)
    )


def wald(mean, shape, x):
    root = mp.sqrt(shape / x)
    return mp.ncdf(root * (x / mean - 1)) + mp.exp(2 * shape / mean) * mp.ncdf(-root * (x / mean + 1))


def owen(h, a):
    with mp.workdps(40):
        return mp.quad(lambda t: mp.exp(-h * h * (1 + t * t) / 2) / (1 + t * t), [0, a]) / (2 * mp.pi)


def wright(a, b, z):
    return mp.fsum(z**k / mp.factorial(k) * mp.rgamma(a * k + b) for k in range(60))


def fisher(m, n, x):
    return beta(m / 2, n / 2, m * x / (m * x + n))


def poisson(k, mean):
    return mp.exp(-mean) * mean**k / mp.factorial(k)


VALUES = {
    (0.3,): {
        "kolmogorov": lambda z: 1 - mp.jtheta(4, 0, mp.exp(-2 * z * z)),
        "entr": lambda z: -z * mp.log(z),
        "exprel": lambda z: mp.expm1(z) / z,
        "cosm1": lambda z: mp.cos(z) - 1,
        "log_expit": lambda z: mp.log(mp.sigmoid(z)),
        "_log1pmx": lambda z: mp.log1p(z) - z,
        "_lgam1p": lambda z: mp.loggamma(1 + z),
        "_scaled_exp1": lambda z: z * mp.exp(z) * mp.e1(z),
        "dawsn": lambda z: z * mp.hyp1f1(1, 1.5, -z * z),
        "wrightomega": lambda z: mp.lambertw(mp.exp(z)),
        "zetac": lambda z: mp.zeta(z) - 1,
        "spence": lambda z: mp.polylog(2, 1 - z),
        "ellipkm1": lambda z: mp.ellipk(1 - z),
        **{"_sinpi": mp.sinpi, "_cospi": mp.cospi, "expi": mp.ei, "erfi": mp.erfi, "_riemann_zeta": mp.zeta},
        **{"ellipk": mp.ellipk, "ellipe": mp.ellipe, "sici[0]": mp.si, "sici[1]": mp.ci},
        **{"fresnel[0]": mp.fresnels, "fresnel[1]": mp.fresnelc, "airy[0]": mp.airyai, "airy[2]": mp.airybi},
        **{"airy[1]": lambda z: mp.airyai(z, 1), "airy[3]": lambda z: mp.airybi(z, 1)},
        **{f"i{n}e": lambda z, n=n: mp.besseli(n, z) * mp.exp(-z) for n in (0, 1)},
        **{f"k{n}e": lambda z, n=n: mp.besselk(n, z) * mp.exp(z) for n in (0, 1)},
    },
    (-0.6,): {
        "_log1mexp": lambda z: mp.log(1 - mp.exp(z)),
        "ndtri_exp": lambda z: mp.sqrt(2) * mp.erfinv(2 * mp.exp(z) - 1),
        **dict.fromkeys(("gammasgn", "round"), lambda z: -1),
    },
    (2.5, 0.3): {
        "chdtr": lambda df, x: lower(df / 2, x / 2),
        "chdtrc": lambda df, x: 1 - lower(df / 2, x / 2),
        **{"pdtr": upto(poisson), "pdtrc": beyond(poisson), "stdtr": student, "owens_t": owen, "agm": mp.agm},
        "rel_entr": lambda x, y: x * mp.log(x / y),
        "kl_div": lambda x, y: x * mp.log(x / y) - x + y,
        "boxcox": lambda z, p: (z**p - 1) / p,
        "boxcox1p": lambda z, p: ((1 + z) ** p - 1) / p,
        "inv_boxcox": lambda z, p: (1 + p * z) ** (1 / p),
        "inv_boxcox1p": lambda z, p: (1 + p * z) ** (1 / p) - 1,
        **{"powm1": mp.powm1, "hyp0f1": mp.hyp0f1, "_zeta": mp.zeta, "ellipkinc": mp.ellipf, "ellipeinc": mp.ellipe},
        "ive": lambda v, z: mp.besseli(v, z) * mp.exp(-z),
        "kve": lambda v, z: mp.besselk(v, z) * mp.exp(z),
    },
    (2.5, 0.7): {f"_nbinom_{k}": moment(negative, k) for k in ("mean", "variance", "skewness", "kurtosis_excess")},
    (3, 0.3): {
        **{"expn": mp.expint, "kn": mp.besselk, "yn": mp.bessely, "eval_legendre": mp.legendre},
        **{"eval_chebyt": mp.chebyt, "eval_chebyu": mp.chebyu, "eval_hermite": mp.hermite},
        "eval_hermitenorm": lambda n, z: z**3 - 3 * z,
        "eval_laguerre": lambda n, z: mp.laguerre(n, 0, z),
        "smirnov": lambda n, d: (1 - d) ** 3 + 3 * d * (2 / mp.mpf(3) - d) ** 2 + d * (1 - 3 * d) * (d + 2 / mp.mpf(3)),
    },
    (2.5, 1.5, 0.3): {
        **{"betainc": beta, "hyp1f1": mp.hyp1f1, "hyperu": mp.hyperu, "wright_bessel": wright, "fdtr": fisher},
        "betaincc": lambda *z: 1 - beta(*z),
        "fdtrc": lambda *z: 1 - fisher(*z),
        "gdtr": lambda rate, a, x: lower(a, rate * x),
        "gdtrc": lambda rate, a, x: 1 - lower(a, rate * x),
        "log_wright_bessel": lambda *z: mp.log(wright(*z)),
        "chndtr": noncentral,
        "_ncx2_sf": lambda *z: 1 - noncentral(*z),
        "_ncx2_pdf": lambda x, df, s: (
            mp.exp(-(s + x) / 2) * (x / 2) ** (df / 2 - 1) / 2 / mp.gamma(df / 2) * mp.hyp0f1(df / 2, s * x / 4)
        ),
    },
    (0.3, 2.5, 1.5): {
        "_beta_pdf": lambda z, a, b: z ** (a - 1) * (1 - z) ** (b - 1) / mp.beta(a, b),
        "_cauchy_ppf": lambda p, centre, scale: centre + scale * mp.tan(mp.pi * (p - 0.5)),
        "_cauchy_isf": lambda p, centre, scale: centre - scale * mp.tan(mp.pi * (p - 0.5)),
    },
    (3, 9, 0.3): {
        "_binom_pmf": binomial,
        **dict.fromkeys(("_binom_cdf", "bdtr"), upto(binomial)),
        **dict.fromkeys(("_binom_sf", "bdtrc"), beyond(binomial)),
        **{"_nbinom_pmf": negative, "_nbinom_cdf": upto(negative), "_nbinom_sf": beyond(negative)},
        "eval_genlaguerre": mp.laguerre,
        "eval_gegenbauer": mp.gegenbauer,
    },
    (0.8, 9, 0.3): {
        **{"_binom_ppf": least(upto(binomial), 1), "_binom_isf": least(beyond(binomial), -1)},
        **{"_nbinom_ppf": least(upto(negative), 1), "_nbinom_isf": least(beyond(negative), -1)},
    },
    (9, 8, 30): {f"_hypergeom_{name}": moment(urn, name) for name in ("mean", "variance", "skewness")},
    (2, 9, 8, 30): {"_hypergeom_pmf": urn, "_hypergeom_cdf": upto(urn), "_hypergeom_sf": beyond(urn)},
    (3, 1.5, 2.25, 0.3): {
        "hyp2f1": mp.hyp2f1,
        "eval_jacobi": mp.jacobi,
        "_skewnorm_cdf": lambda x, centre, scale, a: mp.ncdf((x - centre) / scale) - 2 * owen((x - centre) / scale, a),
    },
}
INVERSES = {
    (2.5, 0.3): {
        "gammaincinv": lower,
        "gammainccinv": lambda *z: 1 - lower(*z),
        "chdtri": lambda df, x: 1 - lower(df / 2, x / 2),
        "stdtrit": student,
    },
    (2.5, 1.5, 0.3): {"betaincinv": beta, "betainccinv": lambda *z: 1 - beta(*z), "fdtri": fisher},
    (0.3, 2.5): {"pdtrik": lambda mean, k: 1 - lower(k + 1, mean)},
    (0.3, 2.5, 1.5): {
        "_beta_ppf": beta,
        "_invgauss_ppf": wald,
        "_invgauss_isf": lambda *z: 1 - wald(*z),
        "chndtrix": lambda df, shift, x: noncentral(x, df, shift),
    },
}
"""Each with the function of the shapes and the result that gives the level, 0.3."""


def references(table, at):
    for name, oracle in table[at].items():
        function, _, part = name.rstrip("]").partition("[")
        if hasattr(_ufuncs, function):  # some of the private ones come and go with SciPy's releases
            result = audit_function(getattr(_ufuncs, function), at, advice=False)
            least = 8 if name == "stdtrit" and scipy.__version__.startswith("1.11.") else 11  # a fault of that release
            assert result.summary.worst_digits >= least, (name, result)
            yield name, oracle, result.points["reference"][int(part or 0)]


@pytest.mark.parametrize("at", VALUES)
def test_values(at):
    for name, oracle, reference in references(VALUES, at):
        assert agrees(reference, oracle(*map(mp.mpf, at)), 30), name


@pytest.mark.parametrize("at", INVERSES)
def test_inverses(at):
    shapes = [mp.mpf(z) for z in at if z != 0.3]
    for name, oracle, reference in references(INVERSES, at):
        assert agrees(oracle(*shapes, real(reference)), mp.mpf(0.3), 30), name


def test_no_function_lacks_an_oracle():
    assert set(SPECIAL) == set().union(*VALUES.values(), *INVERSES.values())


def test_a_quantile_whose_level_the_floats_have_rounded_to_one():
    result = audit_function(lambda p: stats.gamma.ppf(1 - p, 2.5), 1e-30, advice=False)
    assert not result.passed
    assert agrees(mp.gammainc(2.5, real(result.points["reference"][0]), regularized=True), mp.mpf(1e-30), 28)
