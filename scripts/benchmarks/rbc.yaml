# The model of rbc.mod in dolo's language, where k[t] is the capital that period t starts with.
name: rbc

symbols:
  exogenous: [e]
  states: [z, k]
  controls: [n, i]
  parameters: [beta, sigma, eta, delta, alpha, rho, sd, chi]

definitions: |
  y[t] = exp(z[t])*k[t]^alpha*n[t]^(1 - alpha)
  c[t] = y[t] - i[t]

equations:
  transition: |
    z[t] = rho*z[t-1] + e[t]
    k[t] = (1 - delta)*k[t-1] + i[t-1]
  arbitrage: |
    chi*n[t]^eta*c[t]^sigma - (1 - alpha)*y[t]/n[t] ⟂ 0.0 <= n[t] <= inf
    1 - beta*(c[t]/c[t+1])^sigma*(1 - delta + alpha*y[t+1]/k[t+1]) ⟂ 0.0 <= i[t] <= inf

calibration:
  beta: 0.99
  sigma: 5
  eta: 1
  delta: 0.025
  alpha: 0.33
  rho: 0.8
  sd: 0.016
  e: 0
  z: 0
  n: 0.33
  k: n*(alpha/(1/beta - 1 + delta))^(1/(1 - alpha))
  i: delta*k
  y: k^alpha*n^(1 - alpha)
  c: y - i
  chi: (1 - alpha)*y/n/(n^eta*c^sigma)

exogenous: !UNormal
  sigma: sd

domain:
  z: [-2*sd/(1 - rho^2)^0.5, 2*sd/(1 - rho^2)^0.5]
  k: [0.5*k, 1.5*k]

options:
  grid: !Cartesian
    orders: [5, 50]
