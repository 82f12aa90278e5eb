// Written in levels that grow with a stochastic trend, for Dynare to detrend.

var g;
trend_var(growth_factor=g) A;
var(deflator=A) c k y;
varexo e;
parameters beta alpha delta g_bar rho;

beta = 0.99; alpha = 0.33; delta = 0.025; g_bar = 1.004; rho = 0.4;

model;
  1/c = beta/c(+1)*(1 - delta + alpha*y(+1)/k);
  y = k(-1)^alpha*A^(1 - alpha);
  c + k = y + (1 - delta)*k(-1);
  log(g) = (1 - rho)*log(g_bar) + rho*log(g(-1)) + e;
end;

initval; g = g_bar; k = 24; y = 2.85; c = 2.15; end;
shocks; var e; stderr 0.008; end;
steady;
stoch_simul(order=2, irf=0);
