"""A simulated pair of markets, and price discovery done the slow and obvious way."""

import numpy as np


def cointegrated_pair(length, seed, adjustment=(-0.05, 0.15), momentum=0.0, volatility=1.0):
    """Shocks have covariance [[2, 1], [1, 2]], times the square of `volatility`."""
    generator = np.random.default_rng(seed)
    shocks = (generator.normal(size=(2, length)) + generator.normal(size=length)) * volatility
    levels, change = np.full((length, 2), 300.0), np.zeros(2)
    for day in range(1, length):
        change = (
            np.multiply(adjustment, levels[day - 1, 0] - levels[day - 1, 1])
            + momentum * change
            + shocks[:, day]
        )
        levels[day] = levels[day - 1] + change
    return levels.T.copy()


def plain_regression(cds, bond, max_lags=10, lags=None, holes=()):
    """`holes` are the positions of observations that follow one. Without `lags`, AIC chooses them."""
    cds, bond = np.asarray(cds), np.asarray(bond)
    changes = np.diff(np.column_stack([cds, bond]), axis=0, prepend=np.nan)
    changes[list(holes)] = np.nan

    def regress(count, presample):
        days = np.arange(presample + 1, len(cds))
        days = days[np.isfinite(sum(changes[days - lag, 0] for lag in range(presample + 1)))]
        lagged = [changes[days - lag] for lag in range(1, count + 1)]
        regressors = np.column_stack([(cds - bond)[days - 1], np.ones(len(days)), *lagged])
        coefficients = np.linalg.lstsq(regressors, changes[days])[0]
        residuals = changes[days] - regressors @ coefficients
        return regressors, coefficients[0], residuals.T @ residuals

    def aic(count):
        regressors, _, squares = regress(count, max_lags)
        return np.log(np.linalg.det(squares)) + 8 * count / len(regressors)

    lags = min(range(max_lags + 1), key=aic) if lags is None else lags
    regressors, alpha, squares = regress(lags, lags)
    covariance = squares / np.subtract(*regressors.shape)
    t = alpha / np.sqrt(np.diag(covariance) * np.linalg.inv(regressors.T @ regressors)[0, 0])
    weights = np.array([alpha[1], -alpha[0]])
    first = (weights @ np.linalg.cholesky(covariance)) ** 2
    last = (weights[::-1] @ np.linalg.cholesky(covariance[::-1, ::-1])) ** 2
    lower, upper = sorted([first[0] / first.sum(), last[1] / last.sum()])
    component, info = weights[0] / weights.sum(), (lower + upper) / 2
    ratio = info / (1 - info) * (1 - component) / component
    return {
        "lags": lags,
        "lambda_cds": alpha[0],
        "lambda_bond": alpha[1],
        "t_cds": t[0],
        "t_bond": t[1],
        "component_share": component,
        "info_share_lower": lower,
        "info_share_upper": upper,
        "info_share": info,
        "leadership_share": ratio**2 / (1 + ratio**2),
    }
