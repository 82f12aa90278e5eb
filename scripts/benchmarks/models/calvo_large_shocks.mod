// Gali (2008), "Monetary policy, inflation, and the business cycle", chapter 3, before it is linearised, at his calibration.
// Shocks to technology and policy are twice those of his figures, and a 2% shock to preferences is added.

var Y C N W MC Pi Pstar S X1 X2 R Yn a z nu;
varexo e_a e_z e_nu;

parameters beta sigma varphi alpha epsilon theta phi_pi phi_y rho_a rho_z rho_nu;

beta    = 0.99;
sigma   = 1;
varphi  = 1;
alpha   = 1/3;
epsilon = 6;
theta   = 2/3;   // probability of keeping a price
phi_pi  = 1.5;
phi_y   = 0.5/4;
rho_a   = 0.9;
rho_z   = 0.5;
rho_nu  = 0.5;

model;
// Households
W = C^sigma*N^varphi;
1 = beta*R*(C(+1)/C)^(-sigma)*exp(z(+1) - z)/Pi(+1);
C = Y;

// Firms: S is price dispersion, and MC the marginal cost of a firm at the average price
N = S*(Y/exp(a))^(1/(1 - alpha));
MC = W*N/((1 - alpha)*Y*S);
Pstar^(1 + epsilon*alpha/(1 - alpha)) = epsilon/(epsilon - 1)*X1/X2;
X1 = exp(z)*C^(-sigma)*Y*MC + beta*theta*Pi(+1)^(epsilon/(1 - alpha))*X1(+1);
X2 = exp(z)*C^(-sigma)*Y + beta*theta*Pi(+1)^(epsilon - 1)*X2(+1);
1 = theta*Pi^(epsilon - 1) + (1 - theta)*Pstar^(1 - epsilon);
S = (1 - theta)*Pstar^(-epsilon/(1 - alpha)) + theta*Pi^(epsilon/(1 - alpha))*S(-1);

// Policy, and output under flexible prices
R = 1/beta*Pi^phi_pi*(Y/Yn)^phi_y*exp(nu);
Yn = ((1 - alpha)*(epsilon - 1)/epsilon*exp(a)^((1 + varphi)/(1 - alpha)))
     ^((1 - alpha)/(sigma*(1 - alpha) + varphi + alpha));

a = rho_a*a(-1) + e_a;
z = rho_z*z(-1) + e_z;
nu = rho_nu*nu(-1) + e_nu;
end;

steady_state_model;
a = 0; z = 0; nu = 0; Pi = 1; Pstar = 1; S = 1;
R = 1/beta;
MC = (epsilon - 1)/epsilon;
N = ((1 - alpha)*MC)^(1/(sigma*(1 - alpha) + varphi + alpha));
Y = N^(1 - alpha);
C = Y;
Yn = Y;
W = C^sigma*N^varphi;
X2 = C^(-sigma)*Y/(1 - beta*theta);
X1 = MC*X2;
end;

shocks;
var e_a; stderr 0.02;
var e_z; stderr 0.02;
var e_nu; stderr 0.005;
end;

steady;
stoch_simul(order=2, irf=12) Y Pi R S;
