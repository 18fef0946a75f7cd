"""Scripts in the manner of an analyst, written by a model before any was tried. Each public function is one."""

import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

_CLAIMS = """policy,region,year,date,premium,paid,exposure
1,north,2021,2021-02-11,1200.50,310.25,1.0
2,south,2021,2021-07-30,980.00,,0.5
3,north,2022,2022-01-15,1410.75,2250.10,1.0
4,east,2022,2022-03-09,760.20,95.40,0.75
5,south,2022,2022-11-21,1105.00,640.00,1.0
6,east,2023,2023-05-02,820.90,1310.65,1.0
7,north,2023,2023-06-18,1525.30,480.80,0.9
8,south,2023,2023-09-27,1190.45,77.15,0.25
"""


def _claims():
    return pd.read_csv(io.StringIO(_CLAIMS), parse_dates=["date"])


def _prices():
    rng = np.random.default_rng(7)
    days = pd.date_range("2023-01-02", periods=90, freq="B")
    steps = rng.normal(0.0003, 0.01, size=(90, 3))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), index=days, columns=["bond", "equity", "gold"])


def loss_ratios():
    df = _claims()
    df["paid"] = df["paid"].fillna(0)
    summary = df.groupby("region").agg(premium=("premium", "sum"), paid=("paid", "sum"), policies=("policy", "count"))
    summary["ratio"] = summary.paid / summary.premium
    return summary.sort_values("ratio", ascending=False).reset_index()


def chain_ladder():
    triangle = pd.DataFrame(
        [[1001.0, 1855.5, 2423.1, 2988.0], [1113.2, 2103.0, 2774.9, None], [1265.7, 2433.3, None, None], [1490.0]],
        index=range(2020, 2024),
    )
    for age in range(1, 4):
        known = triangle[age].notna()
        factor = triangle.loc[known, age].sum() / triangle.loc[known, age - 1].sum()
        triangle.loc[~known, age] = triangle.loc[~known, age - 1] * factor
    return triangle[3]


def historical_var():
    returns = _prices().pct_change().dropna()
    pnl = returns @ np.array([0.5, 0.3, 0.2])
    var = pnl.quantile(0.05)
    return {"var": -var, "es": -pnl[pnl <= var].mean()}


def drawdown_and_volatility():
    equity = _prices()["equity"]
    log_returns = np.log(equity / equity.shift(1))
    volatility = log_returns.rolling(20).std() * np.sqrt(252)
    return volatility.iloc[-1], (equity / equity.cummax() - 1).min()


def minimum_variance():
    covariance = _prices().pct_change().cov() * 252
    weights = np.linalg.inv(covariance.values) @ np.ones(3)
    return pd.Series(weights / weights.sum(), index=covariance.index)


def monthly_returns():
    return _prices().resample("MS").last().pct_change().mean()


def implied_volatility():
    def call(sigma, s=100.0, k=105.0, t=0.75, r=0.03):
        d1 = (np.log(s / k) + (r + sigma**2 / 2) * t) / (sigma * np.sqrt(t))
        return s * stats.norm.cdf(d1) - k * np.exp(-r * t) * stats.norm.cdf(d1 - sigma * np.sqrt(t))

    return optimize.brentq(lambda sigma: call(sigma) - 6.1, 0.01, 2.0)


def layer_premium():
    severity = stats.lognorm(s=1.2, scale=np.exp(9.5))
    expected, _ = integrate.quad(severity.sf, 50_000, 250_000)
    return 3.4 * expected


def aggregate_by_fft():
    step, n = 500.0, 256
    edges = (np.arange(n + 1) - 0.5) * step
    severity = np.diff(stats.gamma.cdf(edges, a=2.0, scale=1500.0))
    pmf = np.real(np.fft.ifft(np.exp(4.0 * (np.fft.fft(severity) - 1))))
    index = np.searchsorted(np.cumsum(pmf), 0.99)
    return index * step, np.sum(pmf[index:] * np.arange(index, n) * step) / pmf[index:].sum()


def basel_capital():
    book = pd.DataFrame({"pd": [0.002, 0.011, 0.046], "lgd": [0.45, 0.4, 0.6], "ead": [1e6, 2.5e5, 8e4]})
    weight = (1 - np.exp(-50 * book["pd"])) / (1 - np.exp(-50))
    rho = 0.12 * weight + 0.24 * (1 - weight)
    stressed = stats.norm.cdf((stats.norm.ppf(book["pd"]) + np.sqrt(rho) * stats.norm.ppf(0.999)) / np.sqrt(1 - rho))
    return book.assign(capital=lambda d: d.ead * d.lgd * (stressed - d["pd"]))["capital"].sum()


def life_annuity():
    table = pd.DataFrame({"age": np.arange(65, 111)})
    table["qx"] = (1 - np.exp(-0.00005 * 1.1**table.age)).clip(upper=1)
    table["lx"] = (1 - table.qx).cumprod().shift(1, fill_value=1.0)
    table["v"] = 1.03 ** -(table.age - 65)
    return (table.lx * table.v).sum()


def amortisation():
    balance, rate, rows = 20_000.0, 0.059 / 12, []
    payment = balance * rate / (1 - (1 + rate) ** -24)
    for month in range(1, 13):
        interest = balance * rate
        balance -= payment - interest
        rows.append({"month": month, "interest": interest, "balance": balance})
    return pd.DataFrame(rows).set_index("month").round(2)


def simulated_losses():
    rng = np.random.default_rng(2024)
    sigma = np.sqrt(np.log(1 + 0.8**2))
    totals = np.array([rng.lognormal(np.log(1000) - sigma**2 / 2, sigma, n).sum() for n in rng.poisson(5, 500)])
    return np.percentile(totals, 99), totals.std()


def credibility():
    df = _claims().dropna(subset=["paid"])
    by_region = df.groupby("region").apply(lambda g: np.average(g.paid / g.exposure, weights=g.exposure))
    z = df.groupby("region")["exposure"].sum().pipe(lambda w: w / (w + 1.8))
    return z * by_region + (1 - z) * df.paid.sum() / df.exposure.sum()


def indexed_claims():
    index = pd.DataFrame({"year": [2021, 2022, 2023], "cpi": [100.0, 107.9, 114.3]})
    df = _claims().merge(index, on="year", how="left")
    df["real"] = df.apply(lambda row: row["paid"] * 114.3 / row["cpi"], axis=1)
    return df.pivot_table(values="real", index="region", columns="year", aggfunc="sum", fill_value=0)


def size_bands():
    df = _claims()
    df["band"] = pd.cut(df["premium"], [0, 1000, 1300, np.inf], labels=["small", "medium", "large"])
    df["share"] = df["premium"] / df.groupby("band", observed=True)["premium"].transform("sum")
    return df["share"]


def trend_test():
    paid = _claims().groupby("year")["paid"].mean()
    fit = stats.linregress(paid.index, np.log(paid))
    return np.expm1(fit.slope), fit.pvalue


def fitted_tail():
    losses = _claims()["paid"].dropna().to_numpy()
    shape, _, scale = stats.gamma.fit(losses, floc=0)
    return stats.gamma.sf(5000, shape, scale=scale)


@dataclass
class _Bond:
    coupon: float
    years: int

    def flows(self):
        flows = np.full(self.years, self.coupon)
        flows[-1] += 100
        return flows


def bond_duration():
    bond, times = _Bond(4.25, 7), np.arange(1, 8)
    zero = np.interp(times, [1, 2, 5, 10], [0.031, 0.0335, 0.036, 0.0385])
    values = bond.flows() * np.exp(-zero * times)
    ytm = optimize.newton(lambda y: np.sum(bond.flows() / (1 + y) ** times) - values.sum(), 0.03)
    return ytm, np.dot(times, values) / values.sum()


def rating_migration():
    matrix = pd.DataFrame([[0.92, 0.07, 0.01], [0.05, 0.88, 0.07], [0, 0, 1]], index=list("ABD"), columns=list("ABD"))
    return {years: np.linalg.matrix_power(matrix.to_numpy(), years)[:2, -1] for years in (1, 5, 10)}
