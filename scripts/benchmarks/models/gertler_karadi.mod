// Gertler and Karadi (2011, JME), "A model of unconventional monetary policy", at their calibration.
// No credit policy; the banks' constraint always binds; shocks have the sizes of their experiments, but capital quality's
// is a tenth of their one crisis of 5%, and spending's is 1%.

var Y Ym K L I In C G Q U delta varrho Lambda Rk R N Ne Nn nu eta phi z x
    Pm D F Z pstar infl i spread a ksi g;
varexo e_a e_ksi e_g e_i;

parameters beta h varphi chi alpha zeta delta_ss delta_c b eta_i theta lambda omega
    epsilon gam gam_p kappa_pi kappa_y rho_i rho_a rho_ksi rho_g
    g_share L_ss phi_ss spread_ss I_ss G_ss;

beta      = 0.99;
h         = 0.815;   // habit
varphi    = 0.276;   // inverse Frisch elasticity
alpha     = 0.33;
zeta      = 7.2;     // elasticity of marginal depreciation to utilisation
delta_ss  = 0.025;
eta_i     = 1.728;   // cost of adjusting net investment
theta     = 0.972;   // bankers' survival rate
epsilon   = 4.167;
gam       = 0.779;   // probability of keeping a price
gam_p     = 0.241;   // indexation
kappa_pi  = 1.5;
kappa_y   = 0.125;
rho_i     = 0.8;
rho_a     = 0.95;
rho_ksi   = 0.66;
rho_g     = 0.95;

// Targets, which set chi, lambda, omega, b and delta_c in the steady state
g_share   = 0.2;
L_ss      = 1/3;
phi_ss    = 4;
spread_ss = 0.01/4;

model;
// Households
exp(varrho) = 1/(exp(C) - h*exp(C(-1))) - beta*h/(exp(C(+1)) - h*exp(C));
exp(Lambda) = exp(varrho)/exp(varrho(-1));
beta*exp(R)*exp(Lambda(+1)) = 1;
chi*exp(L)^varphi = exp(varrho)*exp(Pm)*(1 - alpha)*exp(Ym)/exp(L);

// Banks
nu = beta*exp(Lambda(+1))*((1 - theta)*(exp(Rk(+1)) - exp(R)) + theta*exp(x(+1))*nu(+1));
exp(eta) = 1 - theta + beta*exp(Lambda(+1))*theta*exp(z(+1))*exp(eta(+1));
exp(phi) = exp(eta)/(lambda - nu);
exp(z) = (exp(Rk) - exp(R(-1)))*exp(phi(-1)) + exp(R(-1));
exp(x) = exp(phi)/exp(phi(-1))*exp(z);
exp(Q)*exp(K) = exp(phi)*exp(N);
exp(N) = exp(Ne) + exp(Nn);
exp(Ne) = theta*exp(z)*exp(N(-1));
exp(Nn) = omega*exp(Q)*exp(ksi)*exp(K(-1));

// Intermediate goods and capital
exp(Rk) = (exp(Pm)*alpha*exp(Ym)/exp(K(-1)) + exp(ksi)*(exp(Q) - delta))/exp(Q(-1));
exp(Ym) = exp(a)*(exp(ksi)*exp(U)*exp(K(-1)))^alpha*exp(L)^(1 - alpha);
delta = delta_c + b/(1 + zeta)*exp(U)^(1 + zeta);
exp(Pm)*alpha*exp(Ym)/exp(U) = b*exp(U)^zeta*exp(ksi)*exp(K(-1));
# growth = (In + I_ss)/(In(-1) + I_ss);
# growth_next = (In(+1) + I_ss)/(In + I_ss);
exp(Q) = 1 + eta_i/2*(growth - 1)^2 + eta_i*(growth - 1)*growth
         - beta*exp(Lambda(+1))*eta_i*(growth_next - 1)*growth_next^2;
In = exp(I) - delta*exp(ksi)*exp(K(-1));
exp(K) = exp(ksi)*exp(K(-1)) + In;

// Retailers
exp(Ym) = exp(Y)*exp(D);
# slip = exp(infl - gam_p*infl(-1));
# slip_next = exp(infl(+1) - gam_p*infl);
exp(D) = gam*exp(D(-1))*slip^epsilon + (1 - gam)*exp(pstar)^(-epsilon);
exp(F) = exp(Y)*exp(Pm) + beta*gam*exp(Lambda(+1))*slip_next^epsilon*exp(F(+1));
exp(Z) = exp(Y) + beta*gam*exp(Lambda(+1))*slip_next^(epsilon - 1)*exp(Z(+1));
exp(pstar) = epsilon/(epsilon - 1)*exp(F)/exp(Z);
1 = gam*slip^(epsilon - 1) + (1 - gam)*exp(pstar)^(1 - epsilon);

// Policy and resources; the markup stands in for the output gap
exp(i) = exp(R)*exp(infl(+1));
i = rho_i*i(-1) + (1 - rho_i)*(-log(beta) + kappa_pi*infl + kappa_y*(Pm - log((epsilon - 1)/epsilon))) + e_i;
exp(G) = G_ss*exp(g);
exp(Y) = exp(C) + exp(G) + exp(I) + eta_i/2*(growth - 1)^2*(In + I_ss);
spread = exp(Rk(+1)) - exp(R);

a = rho_a*a(-1) + e_a;
ksi = rho_ksi*ksi(-1) + e_ksi;
g = rho_g*g(-1) + e_g;
end;

steady_state_model;
r0 = 1/beta;
pm0 = (epsilon - 1)/epsilon;
b = r0 + spread_ss - 1 + delta_ss;
delta_c = delta_ss - b/(1 + zeta);
k0 = L_ss*(pm0*alpha/b)^(1/(1 - alpha));
y0 = k0^alpha*L_ss^(1 - alpha);
I_ss = delta_ss*k0;
G_ss = g_share*y0;
c0 = y0 - I_ss - G_ss;
varrho0 = (1 - beta*h)/((1 - h)*c0);
chi = varrho0*pm0*(1 - alpha)*y0/L_ss^(1 + varphi);
z0 = spread_ss*phi_ss + r0;
nu = (1 - theta)*beta*spread_ss/(1 - beta*theta*z0);
eta0 = (1 - theta)/(1 - beta*theta*z0);
lambda = nu + eta0/phi_ss;
omega = (1 - theta*z0)/phi_ss;

Y = log(y0); Ym = Y; K = log(k0); L = log(L_ss); I = log(I_ss); In = 0; C = log(c0); G = log(G_ss);
Q = 0; U = 0; delta = delta_ss; varrho = log(varrho0); Lambda = 0;
Rk = log(r0 + spread_ss); R = log(r0); i = R; spread = spread_ss;
N = log(k0/phi_ss); Ne = log(theta*z0) + N; Nn = log(omega*k0);
eta = log(eta0); phi = log(phi_ss); z = log(z0); x = z;
Pm = log(pm0); D = 0; Z = log(y0/(1 - beta*gam)); F = Z + Pm; pstar = 0; infl = 0;
a = 0; ksi = 0; g = 0;
end;

shocks;
var e_a; stderr 0.01;
var e_ksi; stderr 0.005;
var e_g; stderr 0.01;
var e_i; stderr 0.0025;
end;

steady;
stoch_simul(order=1, irf=40) Y C I K N Q spread infl i;
