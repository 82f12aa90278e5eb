// Jermann (1998, JME), "Asset pricing in production economies": his benchmark, with habits and costs of adjusting capital.
// Variables are divided by the trend; the firm has no debt, and returns are exact rather than lognormal.

var c k i y d w q lambda rf re rb pb premium z;
varexo e;

parameters gamma alpha delta beta_star tau h xi rho i_k a1 a2;

gamma     = 1.005;   // trend growth
alpha     = 0.36;
delta     = 0.025;
beta_star = 0.99;    // beta*gamma^(1 - tau)
tau       = 5;       // curvature of utility
h         = 0.82;    // habit
xi        = 0.23;    // elasticity of investment to Tobin's q
rho       = 0.99;
i_k       = gamma - 1 + delta;
a1        = i_k^(1/xi);
a2        = i_k - i_k/(1 - 1/xi);

model;
# m = beta_star/gamma*lambda(+1)/lambda;
# installed = a1/(1 - 1/xi)*(i/k(-1))^(1 - 1/xi) + a2;
# installed_next = a1/(1 - 1/xi)*(i(+1)/k)^(1 - 1/xi) + a2;

lambda = (c - h/gamma*c(-1))^(-tau) - beta_star*h/gamma*(c(+1) - h/gamma*c)^(-tau);
y = exp(z)*k(-1)^alpha;
y = c + i;
gamma*k = (1 - delta + installed)*k(-1);
q = (i/k(-1))^(1/xi)/a1;
q = m*((alpha*y(+1) - i(+1))/k + q(+1)*(1 - delta + installed_next));
w = (1 - alpha)*y;
d = y - w - i;

// Returns on a one-period bond, on equity and on a perpetual bond
1/rf = m;
re = (d + gamma*q*k)/(q(-1)*k(-1));
pb = m*(1 + pb(+1));
rb = (1 + pb)/pb(-1);
premium = re(+1) - rf;

z = rho*z(-1) + e;
end;

steady_state_model;
rf = gamma/beta_star;
k = (alpha/(rf - 1 + delta))^(1/(1 - alpha));
y = k^alpha;
i = i_k*k;
c = y - i;
w = (1 - alpha)*y;
d = y - w - i;
q = 1;
lambda = (1 - beta_star*h/gamma)*(c*(1 - h/gamma))^(-tau);
re = rf;
rb = rf;
pb = 1/(rf - 1);
premium = 0;
z = 0;
end;

shocks;
var e; stderr 0.01;
end;

steady;
stoch_simul(order=2, irf=40) y c i rf re premium;
