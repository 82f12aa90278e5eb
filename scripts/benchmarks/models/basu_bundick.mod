// Basu and Bundick (2017, Econometrica), "Uncertainty shocks in a model of effective demand", at their calibration.
// No lower bound and no volatility index; utility and technology are scaled so that V and Y are 1 in the steady state.

var Y C I K N U W RK Xi q M V EV Pi R RR D PE a sigma_a Z;
varexo e_a e_sigma e_z;

parameters alpha beta delta0 delta1 delta2 phi_k phi_p theta_mu Pi_ss rho_pi rho_y
    sigma psi eta nu rho_a sigma_a_ss rho_sigma sigma_sigma rho_z sigma_z
    theta_v frisch fixed_cost scale_u scale_y;

alpha       = 0.333;
beta        = 0.994;
delta0      = 0.025;
delta1      = 1/beta - 1 + delta0;
delta2      = 0.00031;
phi_k       = 2.09;    // cost of adjusting capital
phi_p       = 100;     // cost of adjusting prices
theta_mu    = 6;
Pi_ss       = 1.005;
rho_pi      = 1.5;
rho_y       = 0.2;
sigma       = 80;      // risk aversion
psi         = 0.95;    // intertemporal elasticity
frisch      = 2;       // sets eta in the steady state
nu          = 0.9;     // bonds as a share of capital
rho_a       = 0.936;
sigma_a_ss  = 0.0026;
rho_sigma   = 0.742;
sigma_sigma = 0.0025;
rho_z       = 0.988;
sigma_z     = 0.0013;
theta_v     = (1 - sigma)/(1 - 1/psi);
fixed_cost  = 1/(theta_mu - 1);

model;
# bundle = C^eta*(1 - N)^(1 - eta);
# bundle_lag = C(-1)^eta*(1 - N(-1))^(1 - eta);
# depreciation = delta0 + delta1*(U - 1) + delta2/2*(U - 1)^2;
# depreciation_next = delta0 + delta1*(U(+1) - 1) + delta2/2*(U(+1) - 1)^2;

// Households
V = (scale_u*a*bundle^((1 - sigma)/theta_v) + beta*EV^(1/theta_v))^(theta_v/(1 - sigma));
EV = V(+1)^(1 - sigma);
M = beta*a/a(-1)*(bundle/bundle_lag)^((1 - sigma)/theta_v)*C(-1)/C*(V^(1 - sigma)/EV(-1))^(1 - 1/theta_v);
(1 - eta)/eta*C/(1 - N) = W;
1 = RR*M(+1);
1 = R*M(+1)/Pi(+1);
PE = M(+1)*(D(+1) + PE(+1));

// Firms
Y = scale_y*(U*K(-1))^alpha*(Z*N)^(1 - alpha) - fixed_cost;
W*N = (1 - alpha)*Xi*(Y + fixed_cost);
RK*U*K(-1) = alpha*Xi*(Y + fixed_cost);
q*(delta1 + delta2*(U - 1)) = RK;
K = (1 - depreciation - phi_k/2*(I/K(-1) - delta0)^2)*K(-1) + I;
1/q = 1 - phi_k*(I/K(-1) - delta0);
q = M(+1)*(U(+1)*RK(+1) + q(+1)*(1 - depreciation_next - phi_k/2*(I(+1)/K - delta0)^2
    + phi_k*(I(+1)/K - delta0)*I(+1)/K));
phi_p*(Pi/Pi_ss - 1)*Pi/Pi_ss = 1 - theta_mu + theta_mu*Xi
    + phi_p*M(+1)*Y(+1)/Y*(Pi(+1)/Pi_ss - 1)*Pi(+1)/Pi_ss;
D = Y - W*N - I - phi_p/2*(Pi/Pi_ss - 1)^2*Y - nu*(K(-1) - K/RR);

// Policy and resources
log(R) = log(Pi_ss/beta) + rho_pi*log(Pi/Pi_ss) + rho_y*log(Y/Y(-1));
Y = C + I + phi_p/2*(Pi/Pi_ss - 1)^2*Y;

a = 1 - rho_a + rho_a*a(-1) + sigma_a(-1)*e_a;
sigma_a = (1 - rho_sigma)*sigma_a_ss + rho_sigma*sigma_a(-1) + sigma_sigma*e_sigma;
Z = 1 - rho_z + rho_z*Z(-1) + sigma_z*e_z;
end;

steady_state_model;
Y = 1; U = 1; q = 1; V = 1; EV = 1; a = 1; Z = 1;
sigma_a = sigma_a_ss;
M = beta; RR = 1/beta; Pi = Pi_ss; R = Pi_ss/beta;
Xi = (theta_mu - 1)/theta_mu;
RK = delta1;
K = alpha/RK;
I = delta0*K;
C = Y - I;
// The Frisch elasticity is (1 - N)/N*(psi - eta*(psi - 1)), and (1 - N)/N = (1 - eta)/eta*C/(1 - alpha).
middle = 2*psi - 1 + frisch*(1 - alpha)/C;
eta = 2*psi/(middle + sqrt(middle^2 - 4*(psi - 1)*psi));
N = 1/(1 + (1 - eta)/eta*C/(1 - alpha));
W = (1 - alpha)/N;
scale_y = (1 + fixed_cost)/(K^alpha*N^(1 - alpha));
scale_u = (1 - beta)/(C^eta*(1 - N)^(1 - eta))^((1 - sigma)/theta_v);
D = Y - W*N - I - nu*K*(1 - beta);
PE = beta*D/(1 - beta);
end;

shocks;
var e_a; stderr 1;
var e_sigma; stderr 1;
var e_z; stderr 1;
end;

steady;
stoch_simul(order=3, pruning, irf=20) Y C I N Pi R;
