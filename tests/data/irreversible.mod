// Investment cannot fall below a share of its steady state. No equation has a name.
var y c k i mu z;
varexo e;
parameters beta alpha delta rho floor;
beta = 0.96; alpha = 0.33; delta = 0.1; rho = 0.9;
floor = 0.975*delta*(alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
model;
  c^(-2) - mu = beta*(c(+1)^(-2)*(alpha*y(+1)/k + 1 - delta) - (1 - delta)*mu(+1));
  c + i = y;
  k = (1 - delta)*k(-1) + i;
  y = exp(z)*k(-1)^alpha;
  [mcp='mu > 0']
  i = floor;
  z = rho*z(-1) + e;
end;
initval; k = 3.5; y = 1.5; c = 1.15; i = 0.35; end;
shocks; var e; stderr 0.013; end;
stoch_simul(order=2, irf=20, hp_filter=100) y c i;
