"""A check of headline figures: VaR, TVaR, CTE, the mean and the sd, as quoted or from simulated totals."""
