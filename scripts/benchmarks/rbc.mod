// A real business cycle model with non-negative investment, calibrated as dolo's `rbc_iid`.

var
  k (long_name='Capital', range='4.68:14.03')  // half to one and a half times its steady state
  z (long_name='Log productivity')
  n (long_name='Hours')
  i (long_name='Investment')
  c (long_name='Consumption');

varexo e;

parameters beta sigma eta delta alpha rho n_bar k_bar c_bar chi;

beta  = 0.99;
sigma = 5;
eta   = 1;
delta = 0.025;
alpha = 0.33;
rho   = 0.8;
n_bar = 0.33;
k_bar = n_bar*(alpha/(1/beta - 1 + delta))^(1/(1 - alpha));
c_bar = k_bar^alpha*n_bar^(1 - alpha) - delta*k_bar;
chi   = (1 - alpha)*(k_bar/n_bar)^alpha/(n_bar^eta*c_bar^sigma);

model;
  [name='Labour supply']
  chi*n^eta*c^sigma = (1 - alpha)*exp(z)*(k(-1)/n)^alpha;

  [name='Euler equation', mcp='i > 0']
  1 = beta*(c/c(+1))^sigma*(1 - delta + alpha*exp(z(+1))*(n(+1)/k)^(1 - alpha));

  [name='Resources']
  c = exp(z)*k(-1)^alpha*n^(1 - alpha) - i;

  [name='Capital']
  k = (1 - delta)*k(-1) + i;

  [name='Productivity']
  z = rho*z(-1) + e;
end;

steady_state_model;
  z = 0;
  n = n_bar;
  k = k_bar;
  i = delta*k_bar;
  c = c_bar;
end;

shocks;
  var e; stderr 0.016;
end;
