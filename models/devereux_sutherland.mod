// Two countries trade one-period claims to capital income (Devereux and Sutherland).
//
// The example of Devereux and Sutherland (2011), with the persistent incomes and the calibration of
// section 3 of Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation". Labour
// income cannot be traded and falls when capital income rises, so home assets are the better hedge.
//
//   The original      --set rho=0          then a_h = -(1 + corr_kl*(1 - share)/share)/2 = 0.747
//   No Uzawa factor   --set kappa=0
//   A moving share    --define SHARE=1     capital's share is a state, hit by an unforeseen shock
//   Appendix A        --define WEALTH=1    the states are values of holdings, and last period's prices

@#ifndef SHARE
  @#define SHARE = 0
@#endif
@#ifndef WEALTH
  @#define WEALTH = 0
@#endif

var
  w     $w$           (long_name='Payoff of the Home portfolio')
  a_h   $a_H$         (long_name='Home holding of the Home asset')
  a_f   $a_F$         (long_name='Home holding of the Foreign asset')
  c_h   $C$           (long_name='Home consumption')
  c_f   $C^*$         (long_name='Foreign consumption')
  z_h   $z_H$         (long_name='Price of the Home asset')
  z_f   $z_F$         (long_name='Price of the Foreign asset')
  nfa   $W$           (long_name='Home net foreign assets')
@#if WEALTH
  alpha $\alpha$      (long_name='Value of the Home holding of the Home asset')
@#endif
  y_h   $Y$           (long_name='Home endowment')
  y_f   $Y^*$         (long_name='Foreign endowment')
  yk_h  $y_K$         (long_name='Log Home capital income')
  yl_h  $y_L$         (long_name='Log Home labour income')
  yk_f  $y_K^*$       (long_name='Log Foreign capital income')
  yl_f  $y_L^*$       (long_name='Log Foreign labour income')
@#if SHARE
  delta $\delta$      (long_name='Capital share of income')
@#endif
@#if WEALTH
  eps   $\varepsilon$ (long_name='Perturbation parameter', role='epsilon')
@#endif
;

varexo
  uk_h    $u_K$      (long_name='Innovation to Home capital income')
  ul_h    $u_L$      (long_name='Innovation to Home labour income')
  uk_f    $u_K^*$    (long_name='Innovation to Foreign capital income')
  ul_f    $u_L^*$    (long_name='Innovation to Foreign labour income')
@#if SHARE
  u_delta $u_\delta$ (long_name='Unforeseen change in the capital share')
@#endif
;

parameters
  beta      $\beta$        (long_name='Discount factor')
  gamma     $\gamma$       (long_name='Risk aversion')
  kappa     $\kappa$       (long_name='Elasticity of the Uzawa discount factor')
  share     $\bar{\delta}$ (long_name='Mean capital share of income')
  rho       $\rho_y$       (long_name='Persistence of incomes')
  sd_k      $\mu_K$        (long_name='Volatility of capital income innovations')
  sd_l      $\mu_L$        (long_name='Volatility of labour income innovations')
  corr_kl   $\mu_{KL}$     (long_name='Their correlation within a country')
@#if SHARE
  rho_delta $\rho_\delta$  (long_name='Persistence of the capital share')
@#endif
@#if WEALTH
  psi1      $\psi_1$       (long_name='Portfolio cost of the auxiliary model')
  psi2      $\psi_2$       (long_name='Its extra patience', locates='z_h')
  abar      $\bar{a}$      (long_name='Its holding of the Home asset', locates='alpha')
@#else
  abar      $\bar{a}$      (long_name='First guess at the holding of the Home asset')
@#endif
;

beta    = 0.96;
gamma   = 2;
kappa   = 0.007;
share   = 0.167;
rho     = 0.51;
sd_k    = 0.018;
sd_l    = 0.018;
corr_kl = -0.5;
abar    = 0;
@#if SHARE
rho_delta = 0.5;
@#endif
@#if WEALTH
psi1 = 5e-6;
psi2 = 0;
@#endif

model;
@#if SHARE
  # share_now = delta;
  # share_next = delta(+1);
@#else
  # share_now = share;
  # share_next = share;
@#endif
@#if WEALTH
  # discount = beta + (1 - eps^2)*psi2;
@#else
  # discount = beta;
@#endif
@#for i in ["h", "f"]
  # dividend_@{i} = share_now*exp(yk_@{i});
  # payoff_@{i} = share_next*exp(yk_@{i}(+1));
  # m_@{i} = discount*c_@{i}^(-kappa)*(c_@{i}(+1)/c_@{i})^(-gamma);
@#endfor

@#if WEALTH
  # cost_h = (1 - eps^2)*psi1*(a_h - abar);
  # cost_f = (1 - eps^2)*psi1*(a_f + abar);

  [name='Portfolio payoff', state='w']
  w = alpha(-1)*dividend_h/z_h(-1) + (nfa(-1) - alpha(-1))*dividend_f/z_f(-1);

  [name='Value of the Home holding']
  alpha = z_h*a_h;

  [name='Home buys the Home asset', holding='a_h']
  z_h*(1 + cost_h) = m_h*payoff_h;

  [name='Home buys the Foreign asset', holding='a_f']
  z_f*(1 + cost_f) = m_h*payoff_f;

  [name='Foreign buys the Home asset', holding='-a_h']
  z_h*(1 - cost_h) = m_f*payoff_h;

  [name='Foreign buys the Foreign asset', holding='-a_f']
  z_f*(1 - cost_f) = m_f*payoff_f;

  [name='Perturbation parameter']
  eps = eps(-1);
@#else
  [name='Portfolio payoff', state='w']
  w = a_h(-1)*dividend_h + a_f(-1)*dividend_f;

  [name='Home buys the Home asset', holding='a_h', psi='5e-6']
  z_h = m_h*payoff_h;

  [name='Home buys the Foreign asset', holding='a_f', psi='5e-6']
  z_f = m_h*payoff_f;

  [name='Foreign buys the Home asset', holding='-a_h']
  z_h = m_f*payoff_h;

  [name='Foreign buys the Foreign asset', holding='-a_f']
  z_f = m_f*payoff_f;
@#endif

  [name='Net foreign assets']
  nfa = z_h*a_h + z_f*a_f;

  [name='Home budget']
  c_h + z_h*a_h + z_f*a_f = y_h + w;

  [name='Goods market']
  c_h + c_f = y_h + y_f;

@#for i in ["h", "f"]
  [name='Endowment (@{i})']
  y_@{i} = dividend_@{i} + (1 - share_now)*exp(yl_@{i});

  [name='Capital income (@{i})']
  yk_@{i} = rho*yk_@{i}(-1) + uk_@{i};

  [name='Labour income (@{i})']
  yl_@{i} = rho*yl_@{i}(-1) + ul_@{i};

@#endfor
@#if SHARE
  [name='Capital share']
  delta = (1 - rho_delta)*share + rho_delta*delta(-1) + u_delta;
@#endif
end;

initval;
  a_h = abar;
  a_f = -abar;
@#for i in ["h", "f"]
  c_@{i} = 1;
  y_@{i} = 1;
  z_@{i} = beta*share;
@#endfor
@#if SHARE
  delta = share;
@#endif
end;

shocks;
@#for i in ["h", "f"]
  var uk_@{i}; stderr sd_k;
  var ul_@{i}; stderr sd_l;
  corr uk_@{i}, ul_@{i} = corr_kl;
@#endfor
end;
