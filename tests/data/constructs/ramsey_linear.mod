// A New Keynesian model with long leads and lags, a report, and a loss to minimise.
var x pi r u annual;
varexo e;
parameters beta kappa;
beta = 0.99;
kappa = 0.1;

model(linear);
pi = 0.8*beta*pi(+1) + 0.1*pi(-2) + kappa*x + u;
x = 0.5*x(+2) + 0.3*x(-1) - (r - pi(+1));
u = 0.5*u(-1) + e;
annual = 4*pi;
end;

shocks; var e; stderr 0.01; end;
planner_objective pi^2 + 0.25*(x - 0.05)^2 + 0.1*r^2;
ramsey_model(planner_discount=beta);
stoch_simul(order=1, irf=0);
