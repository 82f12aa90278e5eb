// A production economy with Epstein-Zin utility and a disaster probability that moves.
//
// After Gourio (2012), "Disaster risk and business cycles"; the calibration is ours. A disaster
// destroys the share b of both productivity and capital, for good. Variables are divided by
// productivity, so a disaster leaves k as it was. Equity is a levered claim on capital. A period
// is a quarter, and the last three variables are in percent a year.
//
//   Baseline               the defaults
//   A fixed probability    --set sigma_p=0
//   What perturbation misses:  globalsolve compare rare_disasters

var
  k       $k$      (long_name='Capital at the end of the period')
  c       $c$      (long_name='Consumption')
  n       $n$      (long_name='Hours')
  y       $y$      (long_name='Output')
  i       $i$      (long_name='Investment')
  q       $q$      (long_name='Price of capital')
  v       $v$      (long_name='Lifetime utility')
  ce      $\mu$    (long_name='Certainty equivalent of next lifetime utility')
  g       $g$      (long_name='Log growth of productivity, disasters aside')
  d       $d$      (long_name='Log share that survives a disaster')
  lp      $\log p$ (long_name='Log probability of a disaster next period')
  bond    $q^b$    (long_name='Price of a safe bond')
  er      $E R$    (long_name='Expected gross return on capital')
  rf      $r^f$    (long_name='Safe rate')
  re      $r^e$    (long_name='Expected return on equity')
  premium          (long_name='Equity premium')
;

varexo
  e  $e$   (long_name='Innovation to productivity')
  ep $e^p$ (long_name='Innovation to the probability')
  x  $x$   (long_name='Disaster', distribution='bernoulli(exp(lp(-1)))')
;

parameters
  beta     $\beta$    (long_name='Discount factor')
  gamma    $\gamma$   (long_name='Risk aversion')
  psi      $\psi$     (long_name='Elasticity of intertemporal substitution')
  nu       $\nu$      (long_name='Weight of consumption against leisure')
  alpha    $\alpha$   (long_name='Capital share')
  delta    $\delta$   (long_name='Depreciation rate')
  eta      $\eta$     (long_name='Cost of adjusting capital')
  mu       $\bar{g}$  (long_name='Growth of productivity without disasters')
  sigma    $\sigma$   (long_name='Standard deviation of that growth')
  b        $b$        (long_name='Size of a disaster')
  pbar     $\bar{p}$  (long_name='Median probability of a disaster')
  rho_p    $\rho_p$   (long_name='Persistence of its logarithm')
  sigma_p  $\sigma_p$ (long_name='Standard deviation of its innovation')
  leverage $\lambda$  (long_name='Assets over equity')
  ik                  (long_name='Investment rate at which capital adjusts freely')
;

beta     = 0.994;
gamma    = 3;
psi      = 2;
nu       = 0.3;
alpha    = 0.34;
delta    = 0.02;
eta      = 2;
mu       = 0.0025;
sigma    = 0.01;
b        = 0.43;
pbar     = 0.00425;
rho_p    = 0.92;
sigma_p  = 0.2;
leverage = 2;
ik       = exp(mu) - 1 + delta;

model;
  # rho = 1/psi;
  # theta = 1 + (gamma - 1)/nu;   // so that gamma is the aversion to risk in consumption
  # u = c^nu*(1 - n)^(1 - nu);
  # u1 = c(+1)^nu*(1 - n(+1))^(1 - nu);
  # rate = i/(exp(-g)*k(-1));
  # rate1 = i(+1)/(exp(-g(+1))*k);
  # growth = exp(g(+1) + d(+1));
  # relative = growth^nu*v(+1)/ce;
  # m = beta*c/(growth*c(+1))*(growth^nu*u1/u)^(1 - rho)*relative^(rho - theta);
  # kept = 1 - delta + rate - eta/2*(rate - ik)^2;
  # kept1 = 1 - delta + rate1 - eta/2*(rate1 - ik)^2;
  # r = exp(d(+1))*(alpha*y(+1)/(exp(-g(+1))*k) - rate1 + q(+1)*kept1)/q;

  [name='Utility']
  v^(1 - rho) = (1 - beta)*u^(1 - rho) + beta*ce^(1 - rho);

  [name='Certainty equivalent']
  1 = relative^(1 - theta);

  [name='Labour']
  (1 - nu)*c*n = nu*(1 - n)*(1 - alpha)*y;

  [name='Production']
  y = (exp(-g)*k(-1))^alpha*n^(1 - alpha);

  [name='Goods market']
  c + i = y;

  [name='Capital accumulation']
  k = kept*exp(-g)*k(-1);

  [name='Price of capital']
  q*(1 - eta*(rate - ik)) = 1;

  [name='Euler equation']
  1 = m*r;

  [name='Safe bond']
  bond = m;

  [name='Expected return']
  er = r;

  [name='Productivity']
  g = mu + e;

  [name='Destruction']
  d = log(1 - b)*x;

  [name='Disaster probability']
  lp = (1 - rho_p)*log(pbar) + rho_p*lp(-1) + ep;

  rf = 400*(1/bond - 1);
  premium = 400*leverage*(er - 1/bond);
  re = rf + premium;
end;

steady_state_model;
  lp = log(pbar);
  d = log(1 - b)*x;
  g = mu;
  trend = exp(g + d);
  bond = beta*trend^(nu*(1 - 1/psi) - 1);
  er = 1/bond;
  q = 1;
  yk = (er*exp(-d) - 1 + delta)/alpha;
  cy = 1 - ik/yk;
  n = nu*(1 - alpha)/((1 - nu)*cy + nu*(1 - alpha));
  k = n*yk^(1/(alpha - 1))*exp(mu);
  y = yk*k*exp(-mu);
  c = cy*y;
  i = y - c;
  v = c^nu*(1 - n)^(1 - nu)*((1 - beta)/(1 - beta*trend^(nu*(1 - 1/psi))))^(1/(1 - 1/psi));
  ce = trend^nu*v;
  rf = 400*(1/bond - 1);
  premium = 0;
  re = rf;
end;

shocks;
  var e;  stderr sigma;
  var ep; stderr sigma_p;
end;
