// Hagedorn and Manovskii (2008, AER), "The cyclical behavior of equilibrium unemployment and vacancies revisited": weekly.
// Productivity is a continuous AR(1) in logs, in place of their Markov chain.

var u v theta f q w cost p;
varexo e;

parameters delta s z beta l c_k c_w xi rho;

delta = 0.99^(1/12);   // discount factor
s     = 0.0081;        // separation rate
z     = 0.955;         // value of not working
beta  = 0.052;         // workers' bargaining power
l     = 0.407;         // curvature of the matching function
c_k   = 0.474;         // capital cost of a vacancy
c_w   = 0.110;         // labour cost of a vacancy
xi    = 0.449;
rho   = 0.9895;

model;
q = (1 + theta^l)^(-1/l);
f = theta*q;
theta = v/u(-1);
u = (1 - f)*u(-1) + s*(1 - u(-1));
cost = c_k*p + c_w*p^xi;
w = beta*p + (1 - beta)*z + beta*cost*theta;
cost/q = delta*(p(+1) - w(+1) + (1 - s)*cost(+1)/q(+1));
log(p) = rho*log(p(-1)) + e;
end;

initval;
p = 1;
theta = 0.634;
q = 0.22;
f = 0.139;
u = 0.055;
v = 0.035;
cost = 0.584;
w = 0.976;
end;

shocks;
var e; stderr 0.0034;
end;

steady;
stoch_simul(order=1, irf=200) u v theta w p;
