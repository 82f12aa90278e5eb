// The Epstein-Zin economy of Caldara, Fernandez-Villaverde, Rubio-Ramirez and Yao (2012, RED), at their extreme calibration.
// Volatility is constant, and real bonds of 1 to 40 quarters are priced, with their yields in percent a year.

@#define maturities = 40

var V EV c l k i y m z slope;
@#for n in 1:maturities
var p@{n} yield@{n};
@#endfor
varexo e;

parameters beta gamma psi theta nu zeta delta rho l_ss V_ss;

beta  = 0.991;
gamma = 40;      // risk aversion
psi   = 0.5;     // intertemporal elasticity
theta = (1 - gamma)/(1 - 1/psi);
zeta  = 0.3;     // capital share
delta = 0.0196;
rho   = 0.95;
l_ss  = 1/3;     // sets nu, the weight of consumption, in the steady state

model;
# bundle = c^nu*(1 - l)^(1 - nu);
# bundle_lag = c(-1)^nu*(1 - l(-1))^(1 - nu);

// EV is scaled by the steady state, so that the large power stays near 1
V = ((1 - beta)*bundle^(1 - 1/psi) + beta*V_ss^(1 - 1/psi)*EV^(1/theta))^(1/(1 - 1/psi));
EV = (V(+1)/V_ss)^(1 - gamma);
m = beta*(bundle/bundle_lag)^(1 - 1/psi)*c(-1)/c*((V/V_ss)^(1 - gamma)/EV(-1))^(1 - 1/theta);
1 = m(+1)*(zeta*y(+1)/k + 1 - delta);
(1 - nu)/nu*c/(1 - l) = (1 - zeta)*y/l;
y = exp(z)*k(-1)^zeta*l^(1 - zeta);
y = c + i;
k = (1 - delta)*k(-1) + i;
z = rho*z(-1) + e;

p1 = m(+1);
@#for n in 2:maturities
p@{n} = m(+1)*p@{n-1}(+1);
@#endfor
@#for n in 1:maturities
yield@{n} = -400*log(p@{n})/@{n};
@#endfor
slope = yield@{maturities} - yield1;
end;

steady_state_model;
l = l_ss;
k = l*(zeta/(1/beta - 1 + delta))^(1/(1 - zeta));
y = k^zeta*l^(1 - zeta);
i = delta*k;
c = y - i;
nu = 1/(1 + (1 - zeta)*y/l*(1 - l)/c);
V_ss = c^nu*(1 - l)^(1 - nu);
V = V_ss;
EV = 1;
m = beta;
z = 0;
slope = 0;
@#for n in 1:maturities
p@{n} = beta^@{n};
yield@{n} = -400*log(beta);
@#endfor
end;

shocks;
var e; stderr 0.021;
end;

steady;
stoch_simul(order=3, pruning, irf=0) y c yield1 yield@{maturities} slope;
