// Two countries, two goods, two equities and two bonds: home bias (Coeurdacier and Gourinchas).
//
// The infinite-horizon version of Coeurdacier and Gourinchas (2016) in section 6 and appendix E of
// Hausmann-Guil, "Solving DSGE models with incomplete markets by perturbation". Bonds hedge the real
// exchange rate, which leaves equities to hedge shifts between dividends and other income. Shocks to
// preferences keep markets incomplete. The Home good is the numeraire; holdings are end-of-period.
//
//   Baseline                the defaults
//   High trade elasticity   --set phi=4 --set eta_q=0.0024
//   More open               --set alpha=0.75 --set eta_q=0.0047
//   Unequal risk aversion   --set tau=0.25
//   Equities only           --define BONDS=0

@#ifndef BONDS
  @#define BONDS = 1
@#endif

var
  w         $w$                 (long_name='Home financial wealth, payoffs included')
  s_h       $S_H$               (long_name='Home holding of Home equity')
  s_f       $S_F$               (long_name='Home holding of Foreign equity')
@#if BONDS
  b_h       $B_H$               (long_name='Home holding of Home bonds')
  b_f       $B_F$               (long_name='Home holding of Foreign bonds')
@#endif
  c_h       $\log C$            (long_name='Log Home consumption')
  c_f       $\log C^*$          (long_name='Log Foreign consumption')
  tot       $\log p_F$          (long_name='Log price of the Foreign good')
  p_h       $\log P$            (long_name='Log Home price index')
  p_f       $\log P^*$          (long_name='Log Foreign price index')
  zs_h      $\log z^S_H$        (long_name='Log price of Home equity')
  zs_f      $\log z^S_F$        (long_name='Log price of Foreign equity')
@#if BONDS
  zb_h      $\log z^B_H$        (long_name='Log price of Home bonds')
  zb_f      $\log z^B_F$        (long_name='Log price of Foreign bonds')
  pb_h      $\log \tilde{P}$    (long_name='Log payoff of Home bonds')
  pb_f      $\log \tilde{P}^*$  (long_name='Log payoff of Foreign bonds')
@#endif
  y_h       $\log Y$            (long_name='Log Home endowment')
  y_f       $\log Y^*$          (long_name='Log Foreign endowment')
  d_h       $\tilde{\delta}$    (long_name='Home dividend share, logit less its mean')
  d_f       $\tilde{\delta}^*$  (long_name='Foreign dividend share, logit less its mean')
  q_h       $\log q$            (long_name='Log taste for the Home good')
  q_f       $\log q^*$          (long_name='Log taste for the Foreign good')

  // Observables, from Home's side (appendix E.3). Nothing above depends on them.
  wealth    $W$                 (long_name='Value of the portfolio')
  ws_h      $w^S_H$             (long_name='Portfolio share of Home equity')
  ws_f      $w^S_F$             (long_name='Portfolio share of Foreign equity')
  rs_h      $R^S_H$             (long_name='Return on Home equity')
  rs_f      $R^S_F$             (long_name='Return on Foreign equity')
@#if BONDS
  wb_h      $w^B_H$             (long_name='Portfolio share of Home bonds')
  wb_f      $w^B_F$             (long_name='Portfolio share of Foreign bonds')
  rb_h      $R^B_H$             (long_name='Return on Home bonds')
  rb_f      $R^B_F$             (long_name='Return on Foreign bonds')
@#endif
  rw        $R^W$               (long_name='Return on the portfolio')
  equity_assets      $EEA$      (long_name='External equity assets')
  equity_liabilities $EEL$      (long_name='External equity liabilities')
  assets    $TEA$               (long_name='Total external assets')
  liabilities $TEL$             (long_name='Total external liabilities')
  nfa       $NFA$               (long_name='Net foreign assets')
  d_nfa     $\Delta NFA$        (long_name='Change in net foreign assets')
  home_bias $EHB$               (long_name='Equity home bias')
  rer       $\log RER$          (long_name='Log real exchange rate')
  tb        $TB$                (long_name='Trade balance')
  ca        $CA$                (long_name='Current account')
  inflows   $CIF$               (long_name='Capital inflows')
  outflows  $COD$               (long_name='Capital outflows')
  gross_flows $GF$              (long_name='Gross capital flows')
;

varexo
  uy_h $u_y$          (long_name='Innovation to the Home endowment')
  uy_f $u_y^*$        (long_name='Innovation to the Foreign endowment')
  ud_h $u_\delta$     (long_name='Innovation to the Home dividend share')
  ud_f $u_\delta^*$   (long_name='Innovation to the Foreign dividend share')
  uq_h $u_q$          (long_name='Innovation to the taste for the Home good')
  uq_f $u_q^*$        (long_name='Innovation to the taste for the Foreign good')
;

parameters
  beta    $\beta$           (long_name='Discount factor')
  gamma   $\bar{\gamma}$    (long_name='Mean risk aversion')
  tau     $\tau$            (long_name='Foreign risk aversion, less the mean')
  alpha   $\alpha$          (long_name='Share of the local good in consumption')
  phi     $\phi$            (long_name='Trade elasticity')
  kappa   $\kappa$          (long_name='Elasticity of the Uzawa discount factor')
  delta   $\bar{\delta}$    (long_name='Dividend share')
  rho_y   $\rho_y$          (long_name='Persistence of endowments')
  rho_d   $\rho_\delta$     (long_name='Persistence of dividend shares')
  rho_q   $\rho_q$          (long_name='Persistence of tastes')
  eta_y   $\eta_y$          (long_name='Volatility of endowment innovations')
  eta_d   $\eta_\delta$     (long_name='Volatility of dividend share innovations')
  eta_q   $\eta_q$          (long_name='Volatility of taste innovations')
  corr_yy $\rho_{yy^*}$     (long_name='Correlation of the endowment innovations')
  corr_yd $\rho_{y\delta}$  (long_name='Correlation of endowment and dividend share')
;

beta    = 0.96;
gamma   = 2;
tau     = 0;
alpha   = 0.85;
phi     = 2;
kappa   = 0.007;
delta   = 0.036;
rho_y   = 0.51;
rho_d   = 0.42;
rho_q   = 0.46;
eta_y   = 0.018;
eta_d   = 0.059;
eta_q   = 0.0067;   // gives Home about 83% of its own equity
corr_yy = 0.68;
corr_yd = 0.12;

model;
  # gamma_h = gamma - tau;
  # gamma_f = gamma + tau;
  # odds = (1 - delta)/delta;
  # dividend_h = exp(y_h)/(1 + odds*exp(-d_h));
  # dividend_f = exp(tot + y_f)/(1 + odds*exp(-d_f));
  # payoff_h = exp(zs_h(+1)) + exp(y_h(+1))/(1 + odds*exp(-d_h(+1)));
  # payoff_f = exp(zs_f(+1)) + exp(tot(+1) + y_f(+1))/(1 + odds*exp(-d_f(+1)));
@#for i in ["h", "f"]
  # m_@{i} = beta*exp(-kappa*(c_@{i} - steady_state(c_@{i}))
                      - gamma_@{i}*(c_@{i}(+1) - c_@{i}) - (p_@{i}(+1) - p_@{i}));
  # equity_@{i} = exp(zs_@{i})*s_@{i};
  # equity_bought_@{i} = exp(zs_@{i})*(s_@{i} - s_@{i}(-1));
  @#if BONDS
  # bonds_@{i} = exp(zb_@{i})*b_@{i};
  # bonds_due_@{i} = exp(pb_@{i})*b_@{i}(-1);
  # bonds_bought_@{i} = exp(zb_@{i})*(b_@{i} - b_@{i}(-1));
  @#else
  # bonds_@{i} = 0;
  # bonds_due_@{i} = 0;
  # bonds_bought_@{i} = 0;
  @#endif
@#endfor

  [name='Home wealth', state='w']
  w = s_h(-1)*(exp(zs_h) + dividend_h) + s_f(-1)*(exp(zs_f) + dividend_f)
      + bonds_due_h + bonds_due_f;

  [name='Home budget']
  exp(p_h + c_h) + equity_h + equity_f + bonds_h + bonds_f = w + exp(y_h) - dividend_h;

  [name='Market for the Home good']
  exp(y_h) = exp((phi - 1)*q_h)*(alpha*exp(phi*p_h + c_h) + (1 - alpha)*exp(phi*p_f + c_f));

  [name='Market for the Foreign good']
  exp(y_f) = exp((phi - 1)*q_f - phi*tot)
             *((1 - alpha)*exp(phi*p_h + c_h) + alpha*exp(phi*p_f + c_f));

  [name='Home price index']
  exp((1 - phi)*p_h) = alpha*exp((phi - 1)*q_h) + (1 - alpha)*exp((1 - phi)*(tot - q_f));

  [name='Foreign price index']
  exp((1 - phi)*p_f) = (1 - alpha)*exp((phi - 1)*q_h) + alpha*exp((1 - phi)*(tot - q_f));

@#if BONDS
  // A bond pays its country's basket, without the adjustment for tastes.
  [name='Payoff of Home bonds']
  exp((1 - phi)*pb_h) = alpha + (1 - alpha)*exp((1 - phi)*tot);

  [name='Payoff of Foreign bonds']
  exp((1 - phi)*pb_f) = 1 - alpha + alpha*exp((1 - phi)*tot);
@#endif

@#for i in ["h", "f"]
  [name='Home buys equity (@{i})', holding='s_@{i}', psi='1e-4']
  exp(zs_@{i}) = m_h*payoff_@{i};

  [name='Foreign buys equity (@{i})', holding='-s_@{i}']
  exp(zs_@{i}) = m_f*payoff_@{i};

  @#if BONDS
  [name='Home buys bonds (@{i})', holding='b_@{i}', psi='0.1']
  exp(zb_@{i}) = m_h*exp(pb_@{i}(+1));

  [name='Foreign buys bonds (@{i})', holding='-b_@{i}']
  exp(zb_@{i}) = m_f*exp(pb_@{i}(+1));
  @#endif

  [name='Endowment (@{i})']
  y_@{i} = rho_y*y_@{i}(-1) + uy_@{i};

  [name='Dividend share (@{i})']
  d_@{i} = rho_d*d_@{i}(-1) + ud_@{i};

  [name='Taste (@{i})']
  q_@{i} = rho_q*q_@{i}(-1) + uq_@{i};

@#endfor
  // Observables
  wealth = equity_h + equity_f + bonds_h + bonds_f;
@#for i in ["h", "f"]
  ws_@{i} = equity_@{i}/wealth;
  rs_@{i} = (exp(zs_@{i}) + dividend_@{i})/exp(zs_@{i}(-1));
  @#if BONDS
  wb_@{i} = bonds_@{i}/wealth;
  rb_@{i} = exp(pb_@{i} - zb_@{i}(-1));
  @#endif
@#endfor
  rw = w/wealth(-1);
  equity_assets = equity_f;
  equity_liabilities = exp(zs_h) - equity_h;
  assets = equity_assets + bonds_h;
  liabilities = equity_liabilities - bonds_f;
  nfa = assets - liabilities;
  d_nfa = nfa - nfa(-1);
  home_bias = 1 - (equity_f/(equity_h + equity_f))/(exp(zs_f)/(exp(zs_h) + exp(zs_f)));
  rer = p_h - p_f;
  tb = exp(y_h) - exp(p_h + c_h);
  inflows = -equity_bought_h - bonds_bought_f;
  outflows = equity_bought_f + bonds_bought_h;
  ca = outflows - inflows;
  gross_flows = inflows + outflows;
end;

initval;
  wealth = delta*beta/(1 - beta);
  w = wealth/beta;
  rw = 1/beta;
@#for i in ["h", "f"]
  s_@{i} = 0.5;
  zs_@{i} = log(wealth);
  ws_@{i} = 0.5;
  rs_@{i} = 1/beta;
  @#if BONDS
  zb_@{i} = log(beta);
  rb_@{i} = 1/beta;
  @#endif
@#endfor
  equity_assets = wealth/2;
  equity_liabilities = wealth/2;
  assets = wealth/2;
  liabilities = wealth/2;
end;

shocks;
@#for i in ["h", "f"]
  var uy_@{i}; stderr eta_y;
  var ud_@{i}; stderr eta_d;
  var uq_@{i}; stderr eta_q;
  corr uy_@{i}, ud_@{i} = corr_yd;
@#endfor
  corr uy_h, uy_f = corr_yy;
end;
