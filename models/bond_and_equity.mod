// Countries of unequal risk aversion trade a bond and an equity (Rabitsch, Stepanchuk and Tsyrennikov).
//
// Specification 2 of "International portfolios: a comparison of solution methods", Journal of
// International Economics 97 (2015). Preferences are Epstein and Zin's. Home bears risk more
// readily, so it borrows to buy the claim to Foreign's capital income, and earns the premium.

var
  w       $\omega$   (long_name='Home wealth share', range='-0.8:1.8')
  c_h     $c_h$      (long_name='Home consumption')
  c_f     $c_f$      (long_name='Foreign consumption')
  b       $b$        (long_name='Home holding of the bond')
  theta_f $\theta_f$ (long_name='Home holding of Foreign equity')
  q_b     $q_b$      (long_name='Price of the bond')
  q_f     $q_f$      (long_name='Price of Foreign equity')
  nfa     $NFA$      (long_name='Home net foreign assets')
  c_share $c_h/Y$    (long_name='Home share of world consumption')
  r_b     $r_b$      (long_name='Return on the bond')
  r_f     $r_f$      (long_name='Return on Foreign equity')
  y_h     $Y_h$      (long_name='Home output')
  y_f     $Y_f$      (long_name='Foreign output')
  zk_h    $z^k_h$    (long_name='Log Home capital income')
  zl_h    $z^l_h$    (long_name='Log Home labour income')
  zk_f    $z^k_f$    (long_name='Log Foreign capital income')
  zl_f    $z^l_f$    (long_name='Log Foreign labour income')
@#for i in ["h", "f"]
  v_@{i}  $V_@{i}$   (long_name='Value (@{i})')
  ce_@{i} $CE_@{i}$  (long_name='Certainty equivalent (@{i})')
@#endfor
;

varexo ek_h el_h ek_f el_f;

parameters beta eta gamma_h gamma_f psi kappa rho sd_k sd_l corr_kl;

beta    = 0.95;   // the discount factor is beta*c^(-eta), which households take as given
eta     = 0.001;
gamma_h = 8;      // risk aversion
gamma_f = 16;
psi     = 0.2;    // intertemporal elasticity
kappa   = 0.3;    // capital's share of income
rho     = 0.8;
sd_k    = 0.09;   // unconditional volatilities of capital and labour income
sd_l    = 0.06;
corr_kl = 0.5;    // between a country's two incomes

model;
@#for i in ["h", "f"]
  # beta_@{i} = beta*c_@{i}^(-eta);
  # m_@{i} = beta_@{i}*(c_@{i}(+1)/c_@{i})^(-1/psi)*(v_@{i}(+1)/ce_@{i})^(1/psi - gamma_@{i});
@#endfor
  # payoff = q_f(+1) + kappa*exp(zk_f(+1));
  # world_wealth = q_f + y_h + y_f;

  [name='Home wealth', state='w']
  w*world_wealth = b(-1) + theta_f(-1)*(q_f + kappa*exp(zk_f)) + y_h;

  [name='Home budget']
  c_h + b*q_b + theta_f*q_f = w*world_wealth;

  [name='Goods market']
  c_h + c_f = y_h + y_f;

  [name='Home buys the bond', holding='b']
  q_b = m_h;

  [name='Home buys equity', holding='theta_f']
  q_f = m_h*payoff;

  [name='Foreign buys the bond', holding='-b']
  q_b = m_f;

  [name='Foreign buys equity', holding='-theta_f']
  q_f = m_f*payoff;

@#for i in ["h", "f"]
  [name='Value (@{i})']
  v_@{i}^(1 - 1/psi) = (1 - beta_@{i})*c_@{i}^(1 - 1/psi) + beta_@{i}*ce_@{i}^(1 - 1/psi);

  [name='Certainty equivalent (@{i})']
  1 = (v_@{i}(+1)/ce_@{i})^(1 - gamma_@{i});

  [name='Output (@{i})']
  y_@{i} = kappa*exp(zk_@{i}) + (1 - kappa)*exp(zl_@{i});

  [name='Capital income (@{i})']
  zk_@{i} = rho*zk_@{i}(-1) + ek_@{i};

  [name='Labour income (@{i})']
  zl_@{i} = rho*zl_@{i}(-1) + el_@{i};
@#endfor

  [name='Return on the bond']
  r_b = 1/q_b(-1);

  [name='Return on equity']
  r_f = (q_f + kappa*exp(zk_f))/q_f(-1);

  [name='Net foreign assets']
  nfa = b*q_b + theta_f*q_f;

  [name='Consumption share']
  c_share = c_h/(y_h + y_f);
end;

initval;
  q_b = beta;
  q_f = kappa*beta/(1 - beta);
  w = 1/(q_f + 2);
  c_share = 0.5;
  r_b = 1/beta;
  r_f = 1/beta;
@#for i in ["h", "f"]
  c_@{i} = 1;
  y_@{i} = 1;
  v_@{i} = 1;
  ce_@{i} = 1;
@#endfor
end;

shocks;
@#for i in ["h", "f"]
  var ek_@{i}; stderr sd_k*sqrt(1 - rho^2);
  var el_@{i}; stderr sd_l*sqrt(1 - rho^2);
  corr ek_@{i}, el_@{i} = corr_kl;
@#endfor
end;
