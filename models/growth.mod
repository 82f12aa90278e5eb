// The stochastic growth model, with constant relative risk aversion.
//
// Appendix D.2 of Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation".
//
//   Baseline      the defaults
//   Extreme       --set gamma=20 --set eta=0.025
//   Closed form   --set gamma=1 --set delta=1      then k = alpha*beta*y
//   In logs       --define LOGS=1         k, c, y and i are logarithms
//   The paper's   --define AUXILIARY=1    in logs, and perturbed around the stochastic steady state

@#ifndef AUXILIARY
  @#define AUXILIARY = 0
@#endif
@#ifndef LOGS
  @#define LOGS = AUXILIARY
@#endif
@#if LOGS
  @#define unit = " (log)"
@#else
  @#define unit = ""
@#endif

var
  k   $k$           (long_name='Capital at the end of the period@{unit}')
  c   $c$           (long_name='Consumption@{unit}')
  y   $y$           (long_name='Output@{unit}')
  i   $i$           (long_name='Investment@{unit}')
  z   $z$           (long_name='Log productivity')
@#if AUXILIARY
  eps $\varepsilon$ (long_name='Perturbation parameter', role='epsilon')
@#endif
;

varexo e $e$ (long_name='Innovation to productivity');

parameters
  beta  $\beta$   (long_name='Discount factor')
  gamma $\gamma$  (long_name='Risk aversion')
  alpha $\alpha$  (long_name='Capital share')
  delta $\delta$  (long_name='Depreciation rate')
  rho   $\rho$    (long_name='Persistence of productivity')
  eta   $\eta$    (long_name='Standard deviation of its innovation')
@#if AUXILIARY
  kbar  $\bar{k}$ (long_name='Capital at the expansion point', locates='k')
@#endif
;

beta  = 0.99;
gamma = 2;
alpha = 0.35;
delta = 0.025;
rho   = 0.95;
eta   = 0.01;
@#if AUXILIARY
kbar  = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));   // a first guess
@#endif

model;
@#if AUXILIARY
  // At eps = 0, households are just patient enough to hold kbar without any risk.
  # psi = beta*(alpha*kbar^(alpha - 1) + 1 - delta) - 1;
  # discount = beta/(1 + psi*(1 - eps));
@#else
  # discount = beta;
@#endif

@#if LOGS
  [name='Euler equation']
  1 = discount*exp(-gamma*(c(+1) - c))*(alpha*exp(y(+1) - k) + 1 - delta);

  [name='Goods market']
  exp(c) + exp(i) = exp(y);

  [name='Capital accumulation']
  exp(k) = (1 - delta)*exp(k(-1)) + exp(i);

  [name='Production']
  y = z + alpha*k(-1);
@#else
  [name='Euler equation']
  1 = discount*(c(+1)/c)^(-gamma)*(alpha*y(+1)/k + 1 - delta);

  [name='Goods market']
  c + i = y;

  [name='Capital accumulation']
  k = (1 - delta)*k(-1) + i;

  [name='Production']
  y = exp(z)*k(-1)^alpha;
@#endif

  [name='Productivity']
  z = rho*z(-1) + e;
@#if AUXILIARY

  [name='Perturbation parameter']
  eps = eps(-1);
@#endif
end;

steady_state_model;
@#if AUXILIARY
  eps = 0;
  capital = kbar;
@#else
  capital = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
@#endif
@#if LOGS
  k = log(capital);
  y = alpha*k;
  i = log(delta*capital);
  c = log(exp(y) - exp(i));
@#else
  k = capital;
  y = k^alpha;
  i = delta*k;
  c = y - i;
@#endif
  z = 0;
end;

shocks;
  var e; stderr eta;
end;
