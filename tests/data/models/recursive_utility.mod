// Epstein-Zin preferences with capital adjustment costs. The shock has unit variance and is
// scaled in its equation.

var v ev c k i q y rf z;
varexo e;
parameters beta gamma ies alpha delta xi rho sigma;

beta = 0.985; gamma = 10; ies = 1.5;
alpha = 0.33; delta = 0.02; xi = 4;
rho = 0.95; sigma = 0.008;

model;
  # r   = 1 - 1/ies;
  # sdf = beta*(c(+1)/c)^(-1/ies)*(v(+1)/ev^(1/(1 - gamma)))^(1/ies - gamma);
  v^r = (1 - beta)*c^r + beta*ev^(r/(1 - gamma));
  ev = v(+1)^(1 - gamma);
  q = 1/(1 - xi*(i/k(-1) - delta));
  q = sdf*(alpha*y(+1)/k - i(+1)/k + q(+1)*k(+1)/k);
  k/k(-1) = 1 - delta + i/k(-1) - xi/2*(i/k(-1) - delta)^2;
  y = exp(z)*k(-1)^alpha;
  y = c + i;
  1/rf = sdf;
  z = rho*z(-1) + sigma*e;
end;

steady_state_model;
  k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
  y = k^alpha;
  i = delta*k;
  c = y - i;
  v = c;
  ev = v^(1 - gamma);
  q = 1;
  rf = 1/beta;
  z = 0;
end;

shocks; var e = 1; end;
stoch_simul(order=3, irf=0);
