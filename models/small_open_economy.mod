// An impatient small open economy saves in one bond against income risk.
//
// Appendix D.3 of Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation".
// As beta*R < 1 there is no deterministic steady state: only precautionary saving stops debt from
// growing. The auxiliary model (eps = 0) has beta*R = 1, and a device that holds bonds at bbar.
//
//   Portfolio costs     the default device
//   Uzawa discounting   --define UZAWA=1
//   Mexico              --define MEXICO=1   interest rate shocks, and debt of 44% of quarterly output
//   A borrowing limit   --define LIMIT=1    for global methods

@#ifndef UZAWA
  @#define UZAWA = 0
@#endif
@#ifndef MEXICO
  @#define MEXICO = 0
@#endif
@#ifndef LIMIT
  @#define LIMIT = 0
@#endif

var
@#if LIMIT
  b   $b$           (long_name='Bonds, at face value', range='-20:50')
@#else
  b   $b$           (long_name='Bonds, at face value')
@#endif
  c   $c$           (long_name='Consumption')
  y   $y$           (long_name='Log income')
@#if MEXICO
  z   $z$           (long_name='Log interest rate, less its mean')
@#endif
  eps $\varepsilon$ (long_name='Perturbation parameter', role='epsilon')
;

varexo
  u_y $u_y$ (long_name='Innovation to income')
@#if MEXICO
  u_r $u_r$ (long_name='Innovation to the interest rate')
@#endif
;

parameters
  R       $\bar{R}$    (long_name='Gross interest rate')
  beta    $\beta$      (long_name='Discount factor')
  gamma   $\gamma$     (long_name='Risk aversion')
  rho_y   $\rho_y$     (long_name='Persistence of income')
  eta_y   $\eta_y$     (long_name='Volatility of income innovations')
@#if MEXICO
  rho_r   $\rho_r$     (long_name='Persistence of the interest rate')
  eta_r   $\eta_r$     (long_name='Volatility of interest rate innovations')
  corr_yr $\rho_{y,r}$ (long_name='Correlation of the innovations')
@#endif
  psi1    $\psi_1$     (long_name='Size of the auxiliary device')
  bbar    $\bar{b}$    (long_name='Bonds at the expansion point', locates='b')
;

@#if MEXICO
R       = 1.0144;
gamma   = 2;
rho_y   = 0.749;
rho_r   = 0.572;
eta_y   = 0.02723*sqrt(1 - rho_y^2);
eta_r   = 0.01958*sqrt(1 - rho_r^2);
corr_yr = -0.62;
// Calibrated at order 2 for b = -0.44. Every digit counts: 0.9851 gives b = -0.35.
  @#if UZAWA
beta    = 0.9850948723;
  @#else
beta    = 0.9850945162;
  @#endif
@#else
R       = 1.04;
beta    = (1 - 1e-4)/R;
gamma   = 4;
rho_y   = 0.85;
eta_y   = 0.02;
@#endif
psi1    = 1e-5;
bbar    = 0;   // a first guess

model;
@#if MEXICO
  # price = exp(-z)/R;
@#else
  # price = 1/R;
@#endif
  # patience = 1/R + eps^2*(beta - 1/R);
@#if UZAWA
  # discount = patience*(c/(1 + (1 - 1/R)*bbar))^(-psi1*(1 - eps^2));
  # marginal_cost = 0;
@#else
  # discount = patience;
  # marginal_cost = psi1*(1 - eps^2)*(b - bbar);
@#endif

@#if LIMIT
  [name='Euler equation', mcp='b > -20']
@#else
  [name='Euler equation']
@#endif
  price + marginal_cost = discount*(c(+1)/c)^(-gamma);

  [name='Budget']
  c + price*b + marginal_cost*(b - bbar)/2 = exp(y) + b(-1);

  [name='Income']
  y = rho_y*y(-1) + u_y;

@#if MEXICO
  [name='Interest rate']
  z = rho_r*z(-1) + u_r;

@#endif
  [name='Perturbation parameter']
  eps = eps(-1);
end;

steady_state_model;
  b = bbar;
  c = 1 + (1 - 1/R)*bbar;
  y = 0;
@#if MEXICO
  z = 0;
@#endif
  eps = 0;
end;

shocks;
  var u_y; stderr eta_y;
@#if MEXICO
  var u_r; stderr eta_r;
  corr u_y, u_r = corr_yr;
@#endif
end;
