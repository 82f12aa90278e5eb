// A patient and an impatient country trade one bond.
//
// Appendix D.4 of Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation".
// Without risk, Foreign would borrow for ever. With it, precautionary saving stops the debt. The
// auxiliary model (eps = 0) switches the gap in patience off, and a portfolio cost on.
//
//   beta*(1 +- delta)   the default, to which the paper's delta belongs
//   beta +- delta       --define ADDITIVE=1, as in the paper's text

@#ifndef ADDITIVE
  @#define ADDITIVE = 0
@#endif

var
  b   $b$           (long_name='Home bonds, at face value')
  R   $R$           (long_name='Gross interest rate')
  c_h $c$           (long_name='Home consumption')
  c_f $c^*$         (long_name='Foreign consumption')
  y_h $y$           (long_name='Log Home income')
  y_f $y^*$         (long_name='Log Foreign income')
  eps $\varepsilon$ (long_name='Perturbation parameter', role='epsilon')
;

varexo
  u_h $u$   (long_name='Innovation to Home income')
  u_f $u^*$ (long_name='Innovation to Foreign income')
;

parameters
  beta  $\beta$   (long_name='Mean discount factor')
  delta $\delta$  (long_name='Gap in patience')
  gamma $\gamma$  (long_name='Risk aversion')
  rho   $\rho_y$  (long_name='Persistence of incomes')
  eta   $\eta_y$  (long_name='Volatility of their innovations')
  psi   $\psi$    (long_name='Portfolio cost of the auxiliary model')
  bbar  $\bar{b}$ (long_name='Bonds at the expansion point', locates='b')
;

beta  = 0.9851;
delta = 2.37e-5;   // Home then lends about one period's income
gamma = 2;
rho   = 0.749;
eta   = 0.02723*sqrt(1 - rho^2);
psi   = 1e-5;
bbar  = 0;         // a first guess

model;
@#if ADDITIVE
  # gap = eps^2*delta;
@#else
  # gap = eps^2*delta*beta;
@#endif
  # cost = psi*(1 - eps^2)*(b - bbar);

  [name='Home Euler equation']
  1 + cost = R*(beta + gap)*(c_h(+1)/c_h)^(-gamma);

  [name='Foreign Euler equation']
  1 - cost = R*(beta - gap)*(c_f(+1)/c_f)^(-gamma);

  [name='Home budget']
  c_h + b/R = exp(y_h) + b(-1);

  [name='Goods market']
  c_h + c_f = exp(y_h) + exp(y_f);

  [name='Home income']
  y_h = rho*y_h(-1) + u_h;

  [name='Foreign income']
  y_f = rho*y_f(-1) + u_f;

  [name='Perturbation parameter']
  eps = eps(-1);
end;

steady_state_model;
  b = bbar;
  R = 1/beta;
  c_h = 1 + (1 - beta)*bbar;
  c_f = 1 - (1 - beta)*bbar;
  y_h = 0;
  y_f = 0;
  eps = 0;
end;

shocks;
  var u_h; stderr eta;
  var u_f; stderr eta;
end;
