// Correlated innovations, a process in levels with an intercept, a shock left at zero variance,
// and sizes that come from MATLAB helpers.

var c k y g z b;
varexo e_z e_g e_b;
parameters beta alpha delta g_bar rho_z rho_g rho_b;

annual_rate = 4;    % percent
sd = 0.006;

beta = 1/(1 + annual_rate/400);
alpha = 0.33; delta = 0.025; g_bar = 0.5;
rho_z = 0.9; rho_g = 0.8; rho_b = 0.7;
set_param_value('rho_z', 0.93)

model;
  exp(b)/c = beta*exp(b(+1))/c(+1)*(1 - delta + alpha*y(+1)/k);
  y = exp(z)*k(-1)^alpha;
  c + g + k = y + (1 - delta)*k(-1);
  z = rho_z*z(-1) + e_z;
  g = (1 - rho_g)*g_bar + rho_g*g(-1) + e_g;
  b = rho_b*b(-1) + e_b;
end;

initval;
  k = 28; y = 3; c = 1.8; g = g_bar;
end;

shocks;
  corr e_z, e_g = -0.4;
  var e_z; stderr sd;
  var e_g = (2*sd)^2;
end;

options_.nograph = 1;
fprintf('beta is %g; // not a comment\n', beta)
steady;
stoch_simul(order=2, irf=0);
