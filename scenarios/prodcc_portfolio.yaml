# Llorens-Terrazas and Brownlees (2023), section 4 (Tables 1 to 6, and Figure 7).
# Data: daily adjusted closes of the S&P 100's constituents, from 2010-12-31 to 2019-06-28. The
# paper's are from Alpha Vantage (https://www.alphavantage.co); Yahoo Finance's serve too.
#   simstudy run prodcc_portfolio --set data.path=prices.csv
# Returns are weighted sums of log returns, as in the paper. Its turnover is divided by the number
# of assets, and ours is not. Ours also counts the daily trades that keep the weights constant,
# which the paper leaves out; `drift: true` on a portfolio gives the paper's definition.
title: Minimum-variance portfolios of the S&P 100
grid:
  split: [2015-12-31, 2016-12-31, 2017-12-31]
data: {kind: prices, start: 2011, end: 2019-06}
estimators:
  DCC-SC:      {type: dcc, likelihood: composite}
  Pro-DCC-SC:  {type: dcc, likelihood: composite, normalization: stein}
  DCC-NLS:     {type: dcc, likelihood: composite, shrinkage: analytical}
  Pro-DCC-NLS: {type: dcc, likelihood: composite, shrinkage: analytical, normalization: stein}
  RiskMetrics: riskmetrics2006
  RollCov:     {type: rolling, window: 126}
  1/N:         equal_weight
losses: []
evaluation: {type: holdout, train: $split}
portfolios:   # weights are set every 21 days and held constant in between
  unlimited: {type: min_variance, rebalance: 21}
  γ matched: {type: min_variance, rebalance: 21, gross_limit: Pro-DCC-SC, estimators: [DCC-SC]}
  γ = 1:     {type: min_variance, rebalance: 21, gross_limit: 1, estimators: [DCC-SC, Pro-DCC-SC]}
  γ = 2:     {type: min_variance, rebalance: 21, gross_limit: 2, estimators: [DCC-SC, Pro-DCC-SC]}
display:
  split: Split
tables:
  portfolios:
    measures: [av, sd, sharpe, turnover, leverage, gross, max_weight, min_weight]
    baseline: DCC-SC
    digits: 3
  table4: &tests
    type: pairwise
    title: Differences in standard deviation after the 2015 split (Table 4)
    measures: [sd]
    where: {split: 2015-12-31}
    digits: 2
  table5:
    <<: *tests
    title: Differences in standard deviation after the 2016 split (Table 5)
    where: {split: 2016-12-31}
  table6:
    <<: *tests
    title: Differences in standard deviation after the 2017 split (Table 6)
    where: {split: 2017-12-31}
figures:
  figure7:
    type: decomposition
    title: What lies behind the weights (Figure 7)
    estimators: [DCC-SC, Pro-DCC-SC]
    date: 2016-04-13
