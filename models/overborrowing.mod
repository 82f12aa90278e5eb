// Sudden stops: borrowing is limited to a share of income, at market prices (Bianchi).
//
// The competitive equilibrium of "Overborrowing and systemic externalities in the business cycle",
// American Economic Review 101 (2011), with its calibration; a period is a year. Here only
// tradable income is risky. When the limit binds, consumption falls, the price of nontradables
// falls with it, and the limit tightens further.

var
  b      $b$       (long_name='Bonds')
  c_t    $c^T$     (long_name='Consumption of tradables')
  c      $c$       (long_name='Consumption')
  p      $p^N$     (long_name='Price of nontradables')
  lambda $\lambda$ (long_name='Marginal utility of tradables')
  mu     $\mu$     (long_name='Multiplier on the borrowing limit')
  z      $z$       (long_name='Log tradable income');

varexo e;

parameters beta sigma r eta omega kappa rho sd;

beta  = 0.91;
sigma = 2;
r     = 0.04;
eta   = 1/0.83 - 1;   // the elasticity of substitution is 0.83
omega = 0.31;
kappa = 0.32;
rho   = 0.53;
sd    = 0.058;        // of log tradable income

model;
  [name='Consumption']
  c = (omega*c_t^(-eta) + 1 - omega)^(-1/eta);

  [name='Marginal utility']
  lambda = omega*c^(1 + eta - sigma)*c_t^(-1 - eta);

  [name='Price of nontradables']
  p = (1 - omega)/omega*c_t^(1 + eta);

  [name='Euler equation']
  lambda = beta*(1 + r)*lambda(+1) + mu;

  [name='Budget']
  b + c_t = exp(z) + (1 + r)*b(-1);

  [name='Borrowing limit', mcp='mu > 0']
  b = -kappa*(p + exp(z));

  [name='Income']
  z = rho*z(-1) + e;
end;

initval;
  b = -1;
  c_t = 0.96;
  c = 1;
  p = 2.1;
  lambda = 0.33;
  mu = 0.02;
end;

shocks;
  var e; stderr sd*sqrt(1 - rho^2);
end;
