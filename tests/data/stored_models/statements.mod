// Statements of many kinds, all of which a sweep of format 1 hashed: never edit it.
var y $y$ (long_name='Output') k (range='0.5:8') c mu z lagged;
varexo e u;
parameters beta alpha delta rho floor;
predetermined_variables k;

weights = [0.2, 0.3; 0.1, 0.4];
total = 0;
for j = 1:2
  total = total + weights(j, 1);
end
alpha = total;
if alpha > 0.5
  beta = 0.9;
elseif alpha == 0
  beta = 0.8;
else
  beta = 0.96;
end
delta = 1/10; floor = -delta^2;
set_param_value('rho', 0.9);
disp('Calibrated');

model;
  # gross = alpha*y(+1)/k(+1) + 1 - delta;
  [name='Euler equation']
  1/c - mu = beta*(gross/c(+1) - (1 - delta)*mu(+1));
  c + k(+1) = y + (1 - delta)*k;
  y = exp(z)*k^alpha;
  [mcp='mu > 0']
  k(+1) - (1 - delta)*k = floor;
  z = rho*z(-1) + e;
  lagged = y(-2)/steady_state(y) + u;
end;

steady_state_model;
  k = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
  y = k^alpha; c = y - delta*k; mu = 0; z = 0; lagged = 1;
end;

shocks;
  var e; stderr 0.01;
  var u = 0.0004;
  corr e, u = 0.5;
end;
resid;
steady(nocheck);
check;
stoch_simul(order=1, hp_filter=1600, nograph) y;
