// Garcia-Cicco, Pancrazi and Uribe (2010, AER), "Real business cycles in emerging countries?": Argentina, annual.
// The model with financial frictions, at its posterior medians, without measurement errors.

var c k h d y i r lambda tb_y g_y g_c g_i a g nu s mu;
varexo e_a e_g e_nu e_s e_mu;

parameters gamma delta alpha omega theta beta d_bar g_bar phi psi s_share s_bar r_star
    rho_a rho_g rho_nu rho_s rho_mu;

gamma   = 2;
delta   = 0.1255;
alpha   = 0.32;
omega   = 1.6;
theta   = 2.24;
beta    = 0.9224;
d_bar   = 0.007;
s_share = 0.1;
g_bar   = 1.01;
phi     = 4.6;   // cost of adjusting capital
psi     = 2.8;   // response of the interest rate to debt
r_star  = g_bar^gamma/beta - 1;
rho_a   = 0.87;
rho_g   = 0.35;
rho_nu  = 0.86;
rho_s   = 0.29;
rho_mu  = 0.91;

model;
# growth = g*k/k(-1);
# growth_next = g(+1)*k(+1)/k;

y = a*k(-1)^alpha*(g*h)^(1 - alpha);
i = g*k - (1 - delta)*k(-1);
g*d/(1 + r) = d(-1) - y + c + s + i + phi/2*(growth - g_bar)^2*k(-1);
r = r_star + psi*(exp(d - d_bar) - 1) + exp(mu - 1) - 1;
lambda = nu*(c - theta/omega*h^omega)^(-gamma);
theta*h^(omega - 1) = (1 - alpha)*y/h;
lambda = beta/g^gamma*(1 + r)*lambda(+1);
lambda*(1 + phi*(growth - g_bar)) = beta/g^gamma*lambda(+1)*(1 - delta + alpha*y(+1)/k
    + phi*growth_next*(growth_next - g_bar) - phi/2*(growth_next - g_bar)^2);

tb_y = (d(-1) - g*d/(1 + r))/y;
g_y = g(-1)*y/y(-1);
g_c = g(-1)*c/c(-1);
g_i = g(-1)*i/i(-1);

log(a) = rho_a*log(a(-1)) + e_a;
log(g/g_bar) = rho_g*log(g(-1)/g_bar) + e_g;
log(nu) = rho_nu*log(nu(-1)) + e_nu;
log(s/s_bar) = rho_s*log(s(-1)/s_bar) + e_s;
log(mu) = rho_mu*log(mu(-1)) + e_mu;
end;

steady_state_model;
a = 1; nu = 1; mu = 1; g = g_bar;
r = r_star;
d = d_bar;
k_gh = (alpha/(r + delta))^(1/(1 - alpha));
h = ((1 - alpha)*g*k_gh^alpha/theta)^(1/(omega - 1));
k = k_gh*g*h;
y = k^alpha*(g*h)^(1 - alpha);
i = (g - 1 + delta)*k;
s_bar = s_share*y;
s = s_bar;
tb_y = d*(1 - g/(1 + r))/y;
c = y*(1 - tb_y) - s - i;
lambda = (c - theta/omega*h^omega)^(-gamma);
g_y = g; g_c = g; g_i = g;
end;

shocks;
var e_a; stderr 0.033;
var e_g; stderr 0.0071;
var e_nu; stderr 0.51;
var e_s; stderr 0.015;
var e_mu; stderr 0.056;
end;

steady;
stoch_simul(order=1, irf=10) g_y g_c g_i tb_y;
