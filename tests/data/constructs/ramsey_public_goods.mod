// An income tax pays for public goods. The block gives the steady state at any tax, and sets a parameter.
var c k g tau z;
varexo e;
parameters beta alpha delta scale;
beta = 0.96;
alpha = 0.3;
delta = 0.1;

model;
1/c = beta/c(+1)*((1 - tau(+1))*alpha*scale*exp(z(+1))*k^(alpha - 1) + 1 - delta);
c + g + k = scale*exp(z)*k(-1)^alpha + (1 - delta)*k(-1);
g = tau*scale*exp(z)*k(-1)^alpha;
z = 0.8*z(-1) + e;
end;

steady_state_model;
k = (1 - tau)*alpha/(1/beta - 1 + delta);
scale = k^(-alpha);
g = tau;
c = 1 - g - delta*k;
z = 0;
end;

initval; tau = 0.2; end;
shocks; var e; stderr 0.02; end;
planner_objective log(c) + 0.3*log(g);
ramsey_model(planner_discount=beta, instruments=(tau));
stoch_simul(order=1, irf=0);
