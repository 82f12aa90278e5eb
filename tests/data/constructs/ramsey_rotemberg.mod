// Price adjustment costs and a distorted steady state, from a rough guess.
var c n pi r a;
varexo e;
parameters beta theta phi chi;
beta = 0.99;
theta = 6;
phi = 50;
chi = 3;

model;
1/c = beta*r/(c(+1)*pi(+1));
phi*pi*(pi - 1) = beta*phi*c/c(+1)*pi(+1)*(pi(+1) - 1) + exp(a)*n*(1 - theta + theta*chi*n*c/exp(a)^0.5);
c = exp(a)*n - phi/2*(pi - 1)^2;
a = 0.9*a(-1) + e;
end;

initval; c = 0.5; n = 0.5; pi = 1; r = 1.01; end;
shocks; var e; stderr 0.01; end;
planner_objective log(c) - chi*n^2/2;
ramsey_model(planner_discount=beta, instruments=(r));
stoch_simul(order=1, irf=0);
