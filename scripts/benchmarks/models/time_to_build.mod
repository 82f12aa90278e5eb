// Kydland and Prescott (1982, Econometrica), "Time to build and aggregate fluctuations": four quarters, inventories, past leisure.
// Technology is observed without noise, and the economy is not replaced by its quadratic approximation.

var y c i n k s v a leisure lambda mu p z;
varexo e_z e_t;

parameters beta gamma theta nu sigma delta phi alpha0 eta rho;

beta   = 0.99;
gamma  = -0.5;      // curvature of utility
theta  = 0.64;      // labour share
nu     = 4;         // capital and inventories substitute with elasticity 1/(1 + nu)
sigma  = 0.28e-5;   // weight of inventories
delta  = 0.025;
phi    = 0.25;      // share of a project's cost paid in each quarter
alpha0 = 0.5;       // weight of current leisure
eta    = 0.1;       // decay of past leisure
rho    = 0.95;

model;
# stock = (1 - sigma)*k(-1)^(-nu) + sigma*v(-1)^(-nu);
# stock_next = (1 - sigma)*k^(-nu) + sigma*v^(-nu);
# u_leisure = 2/3*(c^(1/3)*leisure^(2/3))^gamma/leisure;
# u_leisure_next = 2/3*(c(+1)^(1/3)*leisure(+1)^(2/3))^gamma/leisure(+1);

y = exp(z + e_t)*n^theta*stock^(-(1 - theta)/nu);
y = c + i;

// s is the projects started, v inventories, and a past hours
i = phi*(s + s(-1) + s(-2) + s(-3)) + v - v(-1);
k = (1 - delta)*k(-1) + s(-3);
leisure = 1 - alpha0*n - eta*(1 - alpha0)*a(-1);
a = (1 - eta)*a(-1) + n;

// lambda is the value of goods, mu the cost of past hours, and p the value of finished capital
lambda = 1/3*(c^(1/3)*leisure^(2/3))^gamma/c;
lambda*theta*y/n = alpha0*u_leisure + mu;
mu = beta*(eta*(1 - alpha0)*u_leisure_next + (1 - eta)*mu(+1));
lambda = beta*lambda(+1)*(1 + (1 - theta)*sigma*v^(-nu - 1)*y(+1)/stock_next);
p = beta*(lambda(+1)*(1 - theta)*(1 - sigma)*k^(-nu - 1)*y(+1)/stock_next + (1 - delta)*p(+1));
phi*(lambda + beta*lambda(+1) + beta^2*lambda(+2) + beta^3*lambda(+3)) = beta^3*p(+3);

z = rho*z(-1) + e_z;
end;

steady_state_model;
r = 1/beta - 1;
price = phi*(1 + 1/beta + 1/beta^2 + 1/beta^3);
v_k = (price*(r + delta)/r*sigma/(1 - sigma))^(1/(1 + nu));
mix = 1 - sigma + sigma*v_k^(-nu);
y_k = price*(r + delta)*mix/((1 - theta)*(1 - sigma));
weight = alpha0 + eta*(1 - alpha0)/(r + eta);
n = 1/(1 + 2*weight*(1 - delta/y_k)/theta);
k = n*(mix^(-(1 - theta)/nu)/y_k)^(1/theta);
y = y_k*k;
v = v_k*k;
s = delta*k;
i = s;
c = y - i;
a = n/eta;
leisure = 1 - n;
lambda = 1/3*(c^(1/3)*leisure^(2/3))^gamma/c;
mu = (weight - alpha0)*2*lambda*c/leisure;
p = price*lambda;
z = 0;
end;

shocks;
var e_z; stderr 0.009;
var e_t; stderr 0.0018;
end;

steady;
stoch_simul(order=1, irf=40, hp_filter=1600) y c i n k v;
