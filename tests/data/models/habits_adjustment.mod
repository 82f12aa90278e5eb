// Internal habits and investment adjustment costs, in levels, with a rough guess.

var c k i q lambda y A;
varexo e_a;
parameters beta alpha delta h gamma kappa rho;

beta = 0.99; alpha = 0.35; delta = 0.025;
h = 0.6; gamma = 2; kappa = 2.5; rho = 0.9;

model;
  # growth      = i/i(-1);
  # growth_next = i(+1)/i;
  # sdf         = beta*lambda(+1)/lambda;
  lambda = (c - h*c(-1))^(-gamma) - beta*h*(c(+1) - h*c)^(-gamma);
  q = sdf*(alpha*y(+1)/k + (1 - delta)*q(+1));
  1 = q*(1 - kappa/2*(growth - 1)^2 - kappa*(growth - 1)*growth)
      + sdf*q(+1)*kappa*(growth_next - 1)*growth_next^2;
  k = (1 - delta)*k(-1) + (1 - kappa/2*(growth - 1)^2)*i;
  y = A*k(-1)^alpha;
  y = c + i;
  log(A) = rho*log(A(-1)) + e_a;
end;

initval;
  A = 1; q = 1; k = 30;
  y = k^alpha; i = delta*k; c = y - i;
  lambda = 0.4;
end;

shocks;
  var e_a = 0.007^2;
end;

steady;
stoch_simul(order=2, pruning, irf=0);
