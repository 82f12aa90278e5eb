// A real business cycle model in logarithms. The steady-state block calibrates the taste for
// leisure, uses temporaries, and turns levels into logarithms at its end.

var y ${y}$ (long_name='output'), c ${c}$ (long_name='consumption; nondurables')
    k ${k}$ (long_name='capital // end of period'), n ${n}$ (long_name='hours')
    i ${i}$ (long_name='investment'), z ${z}$ (long_name='productivity');
varexo e ${\varepsilon}$;
parameters beta ${\beta}$ alpha ${\alpha}$ delta ${\delta}$ rho ${\rho}$ psi ${\psi}$ sigma;

beta  = 1.04^(-1/4);
alpha = 0.34;
delta = 0.022;
rho   = 0.94;
sigma = 1.5;

model;
  [name='Euler equation']
  exp(c)^(-sigma) = beta*exp(c(+1))^(-sigma)*(alpha*exp(y(+1) - k) + 1 - delta);
  [name='labour supply']
  psi/(1 - exp(n)) = exp(c)^(-sigma)*(1 - alpha)*exp(y - n);
  [name='production']
  y = z + alpha*k(-1) + (1 - alpha)*n;
  [name='resources']
  exp(y) = exp(c) + exp(i);
  [name='accumulation']
  exp(k) = (1 - delta)*exp(k(-1)) + exp(i);
  z = rho*z(-1) + e;
end;

steady_state_model;
  n = 0.3;
  capital_per_hour = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
  k = capital_per_hour*n;
  y = capital_per_hour^alpha*n;
  i = delta*k;
  c = y - i;
  psi = c^(-sigma)*(1 - alpha)*y/n*(1 - n);
  y = log(y); c = log(c); k = log(k); n = log(n); i = log(i);
end;

shocks;
  var e; stderr 0.008;
end;

resid;
steady;
check;
stoch_simul(order=1, irf=0);

// A second experiment, which is not the model.
rho = 0.5;
shocks; var e; stderr 1; end;
stoch_simul(order=1, irf=0);
