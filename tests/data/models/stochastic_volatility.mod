// Growth with a volatility process that has an intercept.

var c k z s;
varexo e u;
parameters beta alpha delta gamma rho rho_s s_bar eta;

beta = 0.99; alpha = 0.3; delta = 0.025; gamma = 3;
rho = 0.9; rho_s = 0.85; s_bar = ln(0.007); eta = 0.1;

model;
  c^-gamma = beta*c(1)^-gamma*(1 - delta + alpha*exp(z(1))*k^(alpha - 1));
  c + k = exp(z)*k(-1)^alpha + (1 - delta)*k(-1);
  z = rho*z(-1) + exp(s)*e;
  s = (1 - rho_s)*s_bar + rho_s*s(-1) + eta*u;
end;

initval;
  k = 20; c = 2; s = s_bar;
end;

shocks;
  var e; stderr 1;
  var u; stderr 1;
end;

steady;
stoch_simul(order=3, irf=0);
