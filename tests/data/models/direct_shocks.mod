// Shocks that enter equations directly: the quality of capital, and public spending, whose mean
// comes from initval.

var c k z;
varexo e_z quality spending;
parameters beta alpha delta gamma rho;

beta = 0.98; alpha = 0.3; delta = 0.04; gamma = 2; rho = 0.85;

model;
  c^(-gamma) = beta*c(+1)^(-gamma)*exp(quality(+1))
               *(1 - delta + alpha*exp(z(+1))*(exp(quality(+1))*k)^(alpha - 1));
  c + spending + k = exp(z)*(exp(quality)*k(-1))^alpha + (1 - delta)*exp(quality)*k(-1);
  z = rho*z(-1) + e_z;
end;

initval;
  spending = 0.3;
  k = 10; c = 1.3;
end;

shocks;
  var e_z; stderr 0.01;
  var quality; stderr 0.004;
  var spending; stderr 0.02;
end;

steady;
stoch_simul(order=2, irf=0);
