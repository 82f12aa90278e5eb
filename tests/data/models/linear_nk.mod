// The three-equation New Keynesian model, linear, with a steady state that is not zero.

@#define smoothing = true

var x pi i r_n u;
varexo e_r e_u e_i;
parameters beta sigma kappa phi_pi phi_x rho_i rho_r rho_u pi_bar r_bar;

beta = 0.99; sigma = 1; kappa = 0.1; phi_pi = 1.5; phi_x = 0.125;
rho_r = 0.8; rho_u = 0.5; pi_bar = 0.5; r_bar = 100*(1/beta - 1);
@# if smoothing
rho_i = 0.7;
@# else
rho_i = 0;
@# endif

model(linear);
  x = x(+1) - (i - pi(+1) - r_n)/sigma;
  pi - pi_bar = beta*(pi(+1) - pi_bar) + kappa*x + u;
  i = rho_i*i(-1) + (1 - rho_i)*(r_bar + pi_bar + phi_pi*(pi - pi_bar) + phi_x*x) + e_i;
  r_n = (1 - rho_r)*r_bar + rho_r*r_n(-1) + e_r;
  u = rho_u*u(-1) + e_u;
end;

shocks;
  var e_r; stderr 0.2;
  var e_u; stderr 0.1;
  var e_i; stderr 0.1;
end;

steady;
stoch_simul(order=1, irf=0);
