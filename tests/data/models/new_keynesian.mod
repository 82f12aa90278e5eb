// Calvo pricing with price dispersion, trend inflation, and a rule with smoothing.

var c n w y mc pi pi_star x1 x2 dispersion R a d;
varexo e_a e_d e_m;
parameters beta sigma varphi chi epsilon theta pi_bar phi_pi phi_y rho_R rho_a rho_d;

beta = 0.994; sigma = 1; varphi = 1; epsilon = 7; theta = 0.7; pi_bar = 1.005;
phi_pi = 1.8; phi_y = 0.125; rho_R = 0.7; rho_a = 0.9; rho_d = 0.8;

model;
  [name='Euler equation']
  1 = beta*exp(d(+1) - d)*(c(+1)/c)^(-sigma)*R/pi(+1);
  [name='labour supply']
  w = chi*n^varphi*c^sigma;
  mc = w/exp(a);
  x1 = c^(-sigma)*y*mc + beta*theta*exp(d(+1) - d)*pi(+1)^epsilon*x1(+1);
  x2 = c^(-sigma)*y + beta*theta*exp(d(+1) - d)*pi(+1)^(epsilon - 1)*x2(+1);
  pi_star = epsilon/(epsilon - 1)*x1/x2;
  1 = theta*pi^(epsilon - 1) + (1 - theta)*pi_star^(1 - epsilon);
  [name='price dispersion']
  dispersion = (1 - theta)*pi_star^(-epsilon) + theta*pi^epsilon*dispersion(-1);
  y*dispersion = exp(a)*n;
  y = c;
  [name='Taylor rule']
  R = R(-1)^rho_R*(pi_bar/beta*(pi/pi_bar)^phi_pi*(y/steady_state(y))^phi_y)^(1 - rho_R)*exp(e_m);
  a = rho_a*a(-1) + e_a;
  d = rho_d*d(-1) + e_d;
end;

steady_state_model;
  pi = pi_bar;
  R = pi/beta;
  pi_star = ((1 - theta*pi^(epsilon - 1))/(1 - theta))^(1/(1 - epsilon));
  dispersion = (1 - theta)*pi_star^(-epsilon)/(1 - theta*pi^epsilon);
  mc = pi_star*(epsilon - 1)/epsilon*(1 - beta*theta*pi^epsilon)/(1 - beta*theta*pi^(epsilon - 1));
  w = mc;
  n = 1;
  y = n/dispersion;
  c = y;
  chi = w/(n^varphi*c^sigma);
  x1 = c^(-sigma)*y*mc/(1 - beta*theta*pi^epsilon);
  x2 = c^(-sigma)*y/(1 - beta*theta*pi^(epsilon - 1));
end;

shocks;
  var e_a; stderr 0.006;
  var e_d; stderr 0.008;
  var e_m; stderr 0.0015;
end;

stoch_simul(order=2, irf=0);
