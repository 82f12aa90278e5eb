// Twelve states: habits, investment costs, Calvo prices with indexation, a sluggish real wage,
// a smoothed rule and five persistent shocks.

@#define processes = ["a", "b", "g", "m", "x"]

var c i k n w y lambda q rk mc pi pi_star f1 f2 s R;
@#for p in processes
var @{p};
varexo e_@{p};
parameters rho_@{p};
@#endfor
parameters beta alpha delta h kappa chi epsilon theta iota omega g_bar phi_pi phi_y rho_R;

beta = 0.995; alpha = 0.3; delta = 0.025; h = 0.6; kappa = 3;
epsilon = 6; theta = 0.66; iota = 0.3; omega = 0.5;
phi_pi = 1.7; phi_y = 0.1; rho_R = 0.75;
rho_a = 0.9; rho_b = 0.7; rho_g = 0.9; rho_m = 0.3; rho_x = 0.7;

model;
  # sdf      = beta*lambda(+1)/lambda;
  # gap      = pi/pi(-1)^iota;
  # gap_next = pi(+1)/pi^iota;
  lambda = exp(b)/(c - h*c(-1));
  1 = sdf*R/pi(+1);
  q = sdf*(rk(+1) + (1 - delta)*q(+1));
  1 = q*exp(x)*(1 - kappa/2*(i/i(-1) - 1)^2 - kappa*(i/i(-1) - 1)*i/i(-1))
      + sdf*q(+1)*exp(x(+1))*kappa*(i(+1)/i - 1)*(i(+1)/i)^2;
  k = (1 - delta)*k(-1) + exp(x)*(1 - kappa/2*(i/i(-1) - 1)^2)*i;
  w = w(-1)^omega*(chi*exp(b)*n/lambda)^(1 - omega);
  w*n = (1 - alpha)*mc*y*s;
  rk*k(-1) = alpha*mc*y*s;
  y*s = exp(a)*k(-1)^alpha*n^(1 - alpha);
  f1 = mc*y + theta*sdf*gap_next^epsilon*f1(+1);
  f2 = y + theta*sdf*gap_next^(epsilon - 1)*f2(+1);
  pi_star = epsilon/(epsilon - 1)*f1/f2;
  1 = theta*gap^(epsilon - 1) + (1 - theta)*pi_star^(1 - epsilon);
  s = (1 - theta)*pi_star^(-epsilon) + theta*gap^epsilon*s(-1);
  y = c + i + g_bar*exp(g);
  R = R(-1)^rho_R*(pi^phi_pi*(y/steady_state(y))^phi_y/beta)^(1 - rho_R)*exp(m);
  @#for p in processes
  @{p} = rho_@{p}*@{p}(-1) + e_@{p};
  @#endfor
end;

steady_state_model;
  pi = 1; pi_star = 1; s = 1; q = 1; n = 1;
  R = 1/beta;
  mc = (epsilon - 1)/epsilon;
  rk = 1/beta - 1 + delta;
  k = (alpha*mc/rk)^(1/(1 - alpha));
  y = k^alpha;
  i = delta*k;
  g_bar = 0.2*y;
  c = y - i - g_bar;
  w = (1 - alpha)*mc*y;
  lambda = 1/((1 - h)*c);
  chi = w*lambda;
  f1 = mc*y/(1 - beta*theta);
  f2 = y/(1 - beta*theta);
end;

shocks;
  @#for (p, size) in [("a", 0.005), ("b", 0.01), ("g", 0.01), ("m", 0.001), ("x", 0.015)]
  var e_@{p}; stderr @{size};
  @#endfor
end;

stoch_simul(order=2, irf=0);
