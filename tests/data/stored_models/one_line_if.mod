// The model of the stored sweeps and checkpoints. They know it by its fingerprint: never edit it.
@#define persistence = 0.9
var k (long_name='Capital') c y z;
varexo e;
parameters beta gamma alpha delta rho sigma;

beta = 0.96; gamma = 2; alpha = 0.33; delta = 0.1;
rho = @{persistence};
percent = 0.01;
sigma = 2*percent;

patient = 1;
if (patient) unused = 1; end

model;
  # gross = alpha*y(+1)/k + 1 - delta;
  [name='Euler equation']
  1 = beta*(c(+1)/c)^(-gamma)*gross;
  c + k = y + (1 - delta)*k(-1);
  y = exp(z)*k(-1)^alpha;
  z = rho*z(-1) + e;
end;

initval; k = 3.5; c = 1.2; y = 1.5; end;
steady;
shocks; var e; stderr sigma; end;
stoch_simul(order=2, irf=20) y c;
