// No endogenous state: the price-dividend ratio of a tree whose dividend growth is persistent.

var pd rf x;
varexo e;
parameters beta gamma rho x_bar;

beta = 0.95; gamma = 2.5; rho = 0.2; x_bar = 0.018;

model;
  pd = beta*exp((1 - gamma)*x(+1))*(1 + pd(+1));
  1 = rf*beta*exp(-gamma*x(+1));
  x = (1 - rho)*x_bar + rho*x(-1) + e;
end;

steady_state_model;
  x = x_bar;
  m = beta*exp((1 - gamma)*x);
  pd = m/(1 - m);
  rf = exp(gamma*x)/beta;
end;

shocks; var e = 0.03^2; end;
stoch_simul(order=2, irf=0);
