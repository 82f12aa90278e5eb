// Productivity is partly known some quarters ahead.

@#ifndef horizon
  @#define horizon = 3
@#endif

var c k n y z;
varexo unforeseen news;
parameters beta alpha delta chi nu rho;

beta = 0.99; alpha = 0.36; delta = 0.025; chi = 7; nu = 1; rho = 0.9;

model;
  1/c = beta/c(+1)*(1 - delta + alpha*y(+1)/k);
  chi*n^nu*c = (1 - alpha)*y/n;
  y = exp(z)*k(-1)^alpha*n^(1 - alpha);
  c + k = y + (1 - delta)*k(-1);
  z = rho*z(-1) + unforeseen + news(-@{horizon});
end;

initval;
  k = 12; c = 1; n = 0.35; y = 1.3;
end;

shocks;
  var unforeseen; stderr 0.005;
  var news; stderr 0.004;
end;

steady;
stoch_simul(order=2, irf=0);
