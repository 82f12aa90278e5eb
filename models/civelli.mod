// Two production economies trade equity: home bias, current account and valuation effects (Civelli).
//
// The nonlinear model of section 2 of Civelli's paper. Each country makes its own good with capital,
// and pays out all that it does not invest. A productivity gain lowers the price of the Home good
// while it raises Home investment, which makes Home equity the better hedge: Home keeps 90% of it.
// A period is a quarter. The discount factor falls with current consumption, as in the equations
// that the paper solves.
//
//   --define INVESTMENT_SHOCK=1   adds the investment-specific shocks of section 4.2.4
//   --define LOADINGS=0           takes the printed matrix for the covariance of the innovations;
//                                 the paper's moments need it to multiply shocks of unit variance

@#ifndef INVESTMENT_SHOCK
  @#define INVESTMENT_SHOCK = 0
@#endif
@#ifndef LOADINGS
  @#define LOADINGS = 1
@#endif

var
  w      $w^{in}$    (long_name='Home net foreign claims, payoffs included')
  v_h    $V_H$       (long_name='Home holding of Home equity')
  v_f    $V_F$       (long_name='Home holding of Foreign equity')
  tot    $\tau$      (long_name='Terms of trade')
  rer    $J$         (long_name='Real exchange rate; up is a Home depreciation')
@#for (i, country, star) in [("h", "Home", ""), ("f", "Foreign", "^*")]
  c_@{i}    $C@{star}$     (long_name='@{country} consumption')
  y_@{i}    $Y@{star}$     (long_name='@{country} output')
  i_@{i}    $I@{star}$     (long_name='@{country} investment')
  k_@{i}    $K@{star}$     (long_name='@{country} capital')
  p_@{i}    $p@{star}$     (long_name='Price of the @{country} good, in @{country} consumption')
  q_@{i}    $q@{star}$     (long_name='@{country} dividend')
  z_@{i}    $z@{star}$     (long_name='Price of @{country} equity, in @{country} consumption')
  a_@{i}    $a@{star}$     (long_name='Log @{country} productivity')
  zeta_@{i} $\zeta@{star}$ (long_name='@{country} patience')
  @#if INVESTMENT_SHOCK
  eta_@{i}  $\eta@{star}$  (long_name='Log efficiency of @{country} investment')
  @#endif
@#endfor

  // Home's external accounts, in Home consumption. Nothing above depends on them.
  r_h       $r_H$      (long_name='Return on Home equity')
  r_f       $r_F$      (long_name='Return on Foreign equity')
  nfa       $w$        (long_name='Net foreign assets')
  d_nfa     $\Delta w$ (long_name='Change in net foreign assets')
  nx        $nx$       (long_name='Net exports')
  ca        $ca$       (long_name='Current account')
  valuation $val$      (long_name='Valuation effects')
  valuation_rer $val_J$ (long_name='Valuation effects of the exchange rate')
;

varexo
@#for (i, country, star) in [("h", "Home", ""), ("f", "Foreign", "^*")]
  ea_@{i}    $\varepsilon_A@{star}$    (long_name='Innovation to @{country} productivity')
  ezeta_@{i} $u_\zeta@{star}$          (long_name='Innovation to @{country} patience')
  @#if INVESTMENT_SHOCK
  eeta_@{i}  $\varepsilon_\eta@{star}$ (long_name='Innovation to @{country} investment efficiency')
  @#endif
@#endfor
;

parameters
  beta     $\beta$      (long_name='Discount factor')
  sigma    $\sigma$     (long_name='Capital share')
  delta    $\delta$     (long_name='Depreciation rate')
  lambda   $\lambda$    (long_name='Weight of the own good in consumption')
  theta    $\theta$     (long_name='Trade elasticity')
  psi1     $\psi_1$     (long_name='Response of the discount factor to consumption')
  phi      $\phi$       (long_name='Curvature of the installation cost')
  rho_a    $\rho_A$     (long_name='Persistence of productivity')
  rho_zeta $\rho_\zeta$ (long_name='Persistence of patience')
@#if INVESTMENT_SHOCK
  rho_eta  $\rho_\eta$  (long_name='Persistence of investment efficiency')
@#endif
  v        $v$          (long_name='Printed variance of productivity innovations')
  v_a      $v_A$        (long_name='Their printed covariance')
  v_zeta   $v_\zeta$    (long_name='Printed variance of innovations to patience')
  k_ss     $K_{ss}$     (long_name='Steady-state capital')
  c_ss     $C_{ss}$     (long_name='Steady-state consumption')
;

beta     = 0.99;
sigma    = 0.35;
delta    = 0.025;
lambda   = 0.8;
theta    = 0.7;
psi1     = 0.01;
phi      = 0.001;
rho_a    = 0.85;
rho_zeta = 0.7;
@#if INVESTMENT_SHOCK
rho_eta  = 0.85;   // the paper gives none
@#endif
v        = 0.09^2;
v_a      = 0.0016;
v_zeta   = 0.015^2;
k_ss     = (sigma/(1/beta - 1 + delta))^(1/(1 - sigma));
c_ss     = k_ss^sigma - delta*k_ss;

model;
@#for i in ["h", "f"]
  # m_@{i} = beta*exp(zeta_@{i})/(1 + psi1*log(c_@{i}/c_ss))*c_@{i}/c_@{i}(+1);
  @#if INVESTMENT_SHOCK
  # efficiency_@{i} = exp(eta_@{i});
  # efficiency_next_@{i} = exp(eta_@{i}(+1));
  @#else
  # efficiency_@{i} = 1;
  # efficiency_next_@{i} = 1;
  @#endif
  # extra_@{i} = efficiency_@{i}*i_@{i} - delta*k_ss;
  # extra_next_@{i} = efficiency_next_@{i}*i_@{i}(+1) - delta*k_ss;
@#endfor
  # payoff_h = z_h(+1) + q_h(+1);
  # payoff_f = z_f(+1) + q_f(+1);

  [name='Home wealth', state='w']
  w = (v_h(-1) - 1)*(z_h + q_h) + v_f(-1)*rer*(z_f + q_f);

  // The household receives the installation cost that the firm pays.
  [name='Home budget']
  c_h + (v_h - 1)*z_h + v_f*rer*z_f = w + p_h*(y_h - i_h);

  [name='Market for the Home good']
  y_h = lambda*p_h^(-theta)*c_h + (1 - lambda)*(p_h/rer)^(-theta)*c_f + i_h;

  [name='Market for the Foreign good']
  y_f = lambda*p_f^(-theta)*c_f + (1 - lambda)*(p_f*rer)^(-theta)*c_h + i_f;

  [name='Home price index']
  p_h = (lambda + (1 - lambda)*tot^(1 - theta))^(1/(theta - 1));

  [name='Foreign price index']
  p_f = (lambda + (1 - lambda)*tot^(theta - 1))^(1/(theta - 1));

  [name='Real exchange rate']
  rer = tot*p_h/p_f;

  [name='Home buys Home equity', holding='v_h']
  z_h = m_h*payoff_h;

  [name='Home buys Foreign equity', holding='v_f']
  rer*z_f = m_h*rer(+1)*payoff_f;

  [name='Foreign buys Home equity', holding='-v_h']
  z_h/rer = m_f*payoff_h/rer(+1);

  [name='Foreign buys Foreign equity', holding='-v_f']
  z_f = m_f*payoff_f;

@#for i in ["h", "f"]
  [name='Output (@{i})']
  y_@{i} = exp(a_@{i})*k_@{i}(-1)^sigma;

  [name='Capital (@{i})']
  k_@{i} = (1 - delta)*k_@{i}(-1) + efficiency_@{i}*i_@{i};

  [name='Investment (@{i})']
  p_@{i}/efficiency_@{i} + phi*extra_@{i}
    = m_@{i}*(p_@{i}(+1)*(sigma*y_@{i}(+1)/k_@{i} + (1 - delta)/efficiency_next_@{i})
              + (1 - delta)*phi*extra_next_@{i});

  [name='Dividend (@{i})']
  q_@{i} = p_@{i}*(y_@{i} - i_@{i}) - phi/2*extra_@{i}^2;

  [name='Productivity (@{i})']
  a_@{i} = rho_a*a_@{i}(-1) + ea_@{i};

  [name='Patience (@{i})']
  zeta_@{i} = rho_zeta*zeta_@{i}(-1) + ezeta_@{i};

  @#if INVESTMENT_SHOCK
  [name='Investment efficiency (@{i})']
  eta_@{i} = rho_eta*eta_@{i}(-1) + eeta_@{i};
  @#endif
@#endfor

  [name='Return on Home equity']
  r_h = (z_h + q_h)/z_h(-1);

  [name='Return on Foreign equity']
  r_f = rer*(z_f + q_f)/(rer(-1)*z_f(-1));

  [name='Net foreign assets']
  nfa = (v_h - 1)*z_h + v_f*rer*z_f;

  [name='Change in net foreign assets']
  d_nfa = nfa - nfa(-1);

  [name='Net exports']
  nx = p_h*(y_h - i_h) - c_h;

  [name='Valuation effects']
  valuation = (v_h(-1) - 1)*(z_h - z_h(-1)) + v_f(-1)*(rer*z_f - rer(-1)*z_f(-1));

  [name='Valuation effects of the exchange rate']
  valuation_rer = v_f(-1)*(rer - rer(-1))*z_f;

  [name='Current account']
  ca = d_nfa - valuation;
end;

initval;
  v_h = 0.9;
  v_f = 0.1;
  tot = 1;
  rer = 1;
@#for i in ["h", "f"]
  c_@{i} = c_ss;
  y_@{i} = k_ss^sigma;
  i_@{i} = delta*k_ss;
  k_@{i} = k_ss;
  p_@{i} = 1;
  q_@{i} = c_ss;
  z_@{i} = beta*c_ss/(1 - beta);
  r_@{i} = 1/beta;
@#endfor
end;

@#if LOADINGS
  @#define productivity = "(v^2 + v_a^2)"
  @#define spillover = "2*v*v_a"
  @#define patience = "v_zeta^2"
@#else
  @#define productivity = "v"
  @#define spillover = "v_a"
  @#define patience = "v_zeta"
@#endif
shocks;
@#for i in ["h", "f"]
  var ea_@{i} = @{productivity};
  var ezeta_@{i} = @{patience};
  @#if INVESTMENT_SHOCK
  var eeta_@{i} = @{productivity}/2;
  @#endif
@#endfor
  var ea_h, ea_f = @{spillover};
end;
