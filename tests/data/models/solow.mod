// No leads: a fixed saving rate.

var k y c z;
varexo e;
parameters s alpha delta n rho;

s = 0.2; alpha = 1/3; delta = 5d-2; n = 0.01; rho = 0.8;

model;
  (1 + n)*k = (1 - delta)*k(-1) + s*y;
  y = exp(z)*k(-1)^alpha;
  c - (1 - s)*y;
  z = rho*z(-1) + e;
end;

initval; k = 6; y = 1.8; c = 1.4; end;
shocks; var e; stderr 0.02; end;
steady;
stoch_simul(order=1, irf=0);
