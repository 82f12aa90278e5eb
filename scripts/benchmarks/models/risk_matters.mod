// Fernandez-Villaverde, Guerron-Quintana, Rubio-Ramirez and Uribe (2011, AER), "Risk matters": Argentina, monthly.
// Their first version, in which shocks to the level and the volatility of interest rates are independent.

var C H Y I K D lambda varphi r nx X eps_r eps_tb sigma_r sigma_tb;
varexo u_x u_r u_tb u_sigma_r u_sigma_tb;

parameters nu eta omega delta alpha beta r_bar Phi_D D_bar phi rho_x sigma_x
    rho_r sigma_r_bar rho_sigma_r eta_r rho_tb sigma_tb_bar rho_sigma_tb eta_tb;

nu      = 5;       // inverse intertemporal elasticity
eta     = 1000;    // inverse Frisch elasticity
omega   = 1;
delta   = 0.014;
alpha   = 0.32;
r_bar   = 0.02;
beta    = 1/(1 + r_bar);
Phi_D   = 0.001;   // cost of holding debt
D_bar   = 4;
phi     = 95;      // cost of adjusting investment
rho_x   = 0.95;
sigma_x = 0.015;

// The country's spread
rho_r       = 0.97;
sigma_r_bar = -5.71;
rho_sigma_r = 0.94;
eta_r       = 0.46;

// The international rate
rho_tb       = 0.95;
sigma_tb_bar = -8.06;
rho_sigma_tb = 0.94;
eta_tb       = 0.13;

model;
# growth = exp(I - I(-1));
# growth_next = exp(I(+1) - I);

exp(C)^(-nu) = exp(lambda);
exp(lambda)/(1 + r) = exp(lambda)*Phi_D*(D - D_bar) + beta*exp(lambda(+1));
exp(varphi) = beta*((1 - delta)*exp(varphi(+1)) + alpha*exp(Y(+1))/exp(K)*exp(lambda(+1)));
omega*exp(H)^eta = (1 - alpha)*exp(Y)/exp(H)*exp(lambda);
exp(lambda) = exp(varphi)*(1 - phi/2*(growth - 1)^2 - phi*growth*(growth - 1))
              + beta*exp(varphi(+1))*phi*growth_next^2*(growth_next - 1);
exp(Y) = exp(K(-1))^alpha*(exp(X)*exp(H))^(1 - alpha);
exp(K) = (1 - delta)*exp(K(-1)) + (1 - phi/2*(growth - 1)^2)*exp(I);
exp(Y) - exp(C) - exp(I) = D(-1) - D/(1 + r) + Phi_D/2*(D - D_bar)^2;
nx = 1 - (exp(C) + exp(I))/exp(Y);

r = r_bar + eps_r + eps_tb;
X = rho_x*X(-1) + sigma_x*u_x;
eps_r = rho_r*eps_r(-1) + exp(sigma_r)*u_r;
eps_tb = rho_tb*eps_tb(-1) + exp(sigma_tb)*u_tb;
sigma_r = (1 - rho_sigma_r)*sigma_r_bar + rho_sigma_r*sigma_r(-1) + eta_r*u_sigma_r;
sigma_tb = (1 - rho_sigma_tb)*sigma_tb_bar + rho_sigma_tb*sigma_tb(-1) + eta_tb*u_sigma_tb;
end;

initval;
H = -0.003;
K = H + log(alpha/(r_bar + delta))/(1 - alpha);
Y = alpha*K + (1 - alpha)*H;
I = log(delta) + K;
D = D_bar;
C = log(exp(Y) - exp(I) - D*r_bar/(1 + r_bar));
lambda = -nu*C;
varphi = lambda;
r = r_bar;
nx = 0.03;
sigma_r = sigma_r_bar;
sigma_tb = sigma_tb_bar;
end;

shocks;
var u_x; stderr 1;
var u_r; stderr 1;
var u_tb; stderr 1;
var u_sigma_r; stderr 1;
var u_sigma_tb; stderr 1;
end;

steady;
stoch_simul(order=3, pruning, irf=48) C I Y H D r;
