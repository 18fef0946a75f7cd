"""Scripts that a model wrote after the work on the corpus had ended. No rule was changed for them."""

import io

import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

_LOANS = """id,grade,opened,balance,rate,term,defaulted
11,A,2022-01-14,15200.00,4.9,36,0
12,B,2022-02-03,8750.50,7.25,24,0
13,C,2022-02-27,4100.00,12.5,12,1
14,A,2022-05-19,22000.00,5.1,60,0
15,B,2022-06-08,9300.75,7.25,36,1
16,C,2022-08-30,2650.00,13.9,24,0
17,B,2022-11-11,12875.20,6.8,48,0
18,A,2022-12-02,18400.00,4.9,36,0
"""


def _loans():
    loans = pd.read_csv(io.StringIO(_LOANS), index_col="id")
    loans["opened"] = pd.to_datetime(loans["opened"])
    return loans


def expected_credit_loss():
    loans = _loans()
    hazard = loans.grade.map({"A": 0.004, "B": 0.018, "C": 0.07})
    loans["pd"] = 1 - np.exp(-hazard * loans.term / 12)
    loans["ecl"] = loans.balance * loans["pd"] * 0.45 / (1 + loans.rate / 100) ** (loans.term / 24)
    return loans.groupby(loans.opened.dt.quarter)["ecl"].sum().round(2)


def weight_of_evidence():
    table = pd.crosstab(_loans().grade, _loans().defaulted) + 0.5
    shares = table / table.sum()
    woe = np.log(shares[0] / shares[1])
    return {"woe": woe.to_dict(), "iv": float(((shares[0] - shares[1]) * woe).sum())}


def concentration():
    balances = _loans().balance.sort_values()
    lorenz = np.insert((balances.cumsum() / balances.sum()).to_numpy(), 0, 0)
    gini = 1 - 2 * integrate.trapezoid(lorenz, np.linspace(0, 1, len(lorenz)))
    return pd.Series({"gini": gini, "hhi": ((balances / balances.sum()) ** 2).sum()})


def kaplan_meier():
    data = pd.DataFrame({"time": [3.5, 6.0, 6.0, 7.25, 9.0, 11.5, 14.0], "event": [1, 1, 0, 1, 0, 1, 1]})
    table = data.groupby("time").event.agg(deaths="sum", leaving="size")
    table["at_risk"] = len(data) - table.leaving.cumsum().shift(fill_value=0)
    table["survival"] = (1 - table.deaths / table.at_risk).cumprod()
    return table.survival


def garch_likelihood():
    returns = pd.Series(np.random.RandomState(3).standard_t(5, 200) / 100)
    variance = np.empty(len(returns))
    variance[0] = returns.var()
    for t in range(1, len(returns)):
        variance[t] = 2e-6 + 0.08 * returns.iloc[t - 1] ** 2 + 0.9 * variance[t - 1]
    return stats.norm.logpdf(returns, scale=np.sqrt(variance)).sum()


def nelson_siegel():
    def curve(t, level, slope, bend):
        decay = (1 - np.exp(-t / 2.5)) / (t / 2.5)
        return level + slope * decay + bend * (decay - np.exp(-t / 2.5))

    tenors = np.array([0.5, 1, 2, 5, 10, 30])
    parameters, _ = optimize.curve_fit(curve, tenors, [0.0412, 0.0398, 0.0371, 0.0355, 0.0368, 0.0391])
    return curve(7.0, *parameters)


def negative_binomial_fit():
    counts = np.repeat(np.arange(6), [812, 141, 33, 9, 4, 1])

    def loss(logs):
        r, mean = np.exp(logs)
        terms = special.gammaln(counts + r) - special.gammaln(r) + r * np.log(r / (r + mean))
        return -np.sum(terms + counts * np.log(mean / (r + mean)))

    return np.exp(optimize.minimize(loss, [0.0, -1.0], method="Nelder-Mead").x)


def copula_default_rate():
    rng = np.random.default_rng(11)
    correlation = np.full((4, 4), 0.3) + 0.7 * np.eye(4)
    latent = rng.standard_normal((500, 4)) @ np.linalg.cholesky(correlation).T
    losses = (stats.norm.cdf(latent) < [0.02, 0.05, 0.03, 0.08]) @ np.array([1e6, 4e5, 7.5e5, 2e5])
    return pd.Series(losses).describe(percentiles=[0.95, 0.99])


def seasonal_indices():
    months = pd.period_range("2021-01", periods=36, freq="M")
    sales = pd.Series(100 + 0.8 * np.arange(36) + 12 * np.cos(np.arange(36) / 1.9), months)
    trend = sales.rolling(12, center=True).mean().rolling(2).mean().shift(-1)
    ratios = (sales / trend).dropna()
    return ratios.groupby(ratios.index.month).mean()


def bornhuetter_ferguson():
    long = pd.DataFrame({"origin": [1, 1, 1, 2, 2, 3], "lag": [1, 2, 3, 1, 2, 1]})
    long["paid"] = [410.5, 290.0, 88.25, 455.0, 331.5, 502.75]
    triangle = long.pivot(index="origin", columns="lag", values="paid").cumsum(axis=1)
    links = (triangle.shift(-1, axis=1) / triangle).mean().fillna(1.02)
    to_ultimate = links[::-1].cumprod()[::-1]
    age = triangle.apply(lambda row: row.last_valid_index(), axis=1)
    return (1 - 1 / age.map(to_ultimate)) * pd.Series([1200, 1290, 1410], triangle.index) * 0.68
