// Two countries trade claims to each other's capital income (Rabitsch, Stepanchuk and Tsyrennikov).
//
// Specification 1 of "International portfolios: a comparison of solution methods", Journal of
// International Economics 97 (2015). Labour income cannot be traded, so markets are incomplete.
//
//   Symmetric    the defaults
//   Asymmetric   --set sd_f=0.04
//   High risk    --define EPSTEIN_ZIN=1 --set gamma=15 --set sd_h=0.03 --set sd_f=0.06
//   Limit        --define LIMIT=1     a borrowing limit in place of the endogenous discount factor

@#ifndef EPSTEIN_ZIN
  @#define EPSTEIN_ZIN = 0
@#endif
@#ifndef LIMIT
  @#define LIMIT = 0
@#endif

var
@#if LIMIT
  w       $\omega$   (long_name='Home wealth share', range='0.035:0.965')
@#else
  w       $\omega$   (long_name='Home wealth share', range='-0.5:1.5')
@#endif
  c_h     $c_h$      (long_name='Home consumption')
  c_f     $c_f$      (long_name='Foreign consumption')
  theta_h $\theta_h$ (long_name='Home holding of Home equity')
  theta_f $\theta_f$ (long_name='Home holding of Foreign equity')
  q_h     $q_h$      (long_name='Price of Home equity')
  q_f     $q_f$      (long_name='Price of Foreign equity')
  nfa     $NFA$      (long_name='Home net foreign assets')
  c_share $c_h/Y$    (long_name='Home share of world consumption')
  r_h     $r_h$      (long_name='Return on Home equity')
  r_f     $r_f$      (long_name='Return on Foreign equity')
  y_h     $Y_h$      (long_name='Home output')
  y_f     $Y_f$      (long_name='Foreign output')
  zk_h    $z^k_h$    (long_name='Log Home capital income')
  zl_h    $z^l_h$    (long_name='Log Home labour income')
  zk_f    $z^k_f$    (long_name='Log Foreign capital income')
  zl_f    $z^l_f$    (long_name='Log Foreign labour income')
@#for i in ["h", "f"]
  @#if EPSTEIN_ZIN
  v_@{i}  $V_@{i}$   (long_name='Value (@{i})')
  ce_@{i} $CE_@{i}$  (long_name='Certainty equivalent (@{i})')
  @#endif
  @#if LIMIT
  mu_@{i} $\mu_@{i}$ (long_name='Multiplier on the borrowing limit (@{i})')
  @#endif
@#endfor
;

varexo ek_h el_h ek_f el_f;

parameters beta eta gamma psi kappa rho sd_h sd_f corr_kl;

beta    = 0.95;   // the discount factor is beta*c^(-eta), which households take as given
@#if LIMIT
eta     = 0;
@#else
eta     = 0.001;
@#endif
gamma   = 2;      // risk aversion
psi     = 0.5;    // intertemporal elasticity; with Epstein-Zin preferences only, else 1/gamma
kappa   = 0.3;    // capital's share of income
rho     = 0.8;
sd_h    = 0.02;   // unconditional volatility of each income
sd_f    = 0.02;
corr_kl = 0.2;    // between a country's capital and labour income

model;
@#for i in ["h", "f"]
  # payoff_@{i} = q_@{i}(+1) + kappa*exp(zk_@{i}(+1));
  # beta_@{i} = beta*c_@{i}^(-eta);
  @#if EPSTEIN_ZIN
  # m_@{i} = beta_@{i}*(c_@{i}(+1)/c_@{i})^(-1/psi)*(v_@{i}(+1)/ce_@{i})^(1/psi - gamma);
  @#else
  # m_@{i} = beta_@{i}*(c_@{i}(+1)/c_@{i})^(-gamma);
  @#endif
  @#if LIMIT
  # shadow_@{i} = mu_@{i};
  @#else
  # shadow_@{i} = 0;
  @#endif
@#endfor
  # world_wealth = q_h + q_f + y_h + y_f;

  [name='Home wealth', state='w']
  w*world_wealth = theta_h(-1)*(q_h + kappa*exp(zk_h)) + theta_f(-1)*(q_f + kappa*exp(zk_f))
                   + (1 - kappa)*exp(zl_h);

  [name='Home budget']
  c_h + theta_h*q_h + theta_f*q_f = w*world_wealth;

  [name='Goods market']
  c_h + c_f = y_h + y_f;

  [name='Home buys Home equity', holding='theta_h']
  q_h = m_h*payoff_h + shadow_h*q_h;

  [name='Home buys Foreign equity', holding='theta_f']
  q_f = m_h*payoff_f + shadow_h*q_f;

  [name='Foreign buys Home equity', holding='-theta_h']
  q_h = m_f*payoff_h + shadow_f*q_h;

  [name='Foreign buys Foreign equity', holding='-theta_f']
  q_f = m_f*payoff_f + shadow_f*q_f;

@#if LIMIT
  [name='Home borrowing limit', mcp='mu_h > 0']
  theta_h*q_h + theta_f*q_f = 0;

  [name='Foreign borrowing limit', mcp='mu_f > 0']
  (1 - theta_h)*q_h + (1 - theta_f)*q_f = 0;
@#endif

@#for i in ["h", "f"]
  @#if EPSTEIN_ZIN
  [name='Value (@{i})']
  v_@{i}^(1 - 1/psi) = (1 - beta_@{i})*c_@{i}^(1 - 1/psi) + beta_@{i}*ce_@{i}^(1 - 1/psi);

  [name='Certainty equivalent (@{i})']
  1 = (v_@{i}(+1)/ce_@{i})^(1 - gamma);
  @#endif

  [name='Output (@{i})']
  y_@{i} = kappa*exp(zk_@{i}) + (1 - kappa)*exp(zl_@{i});

  [name='Capital income (@{i})']
  zk_@{i} = rho*zk_@{i}(-1) + ek_@{i};

  [name='Labour income (@{i})']
  zl_@{i} = rho*zl_@{i}(-1) + el_@{i};

  [name='Return (@{i})']
  r_@{i} = (q_@{i} + kappa*exp(zk_@{i}))/q_@{i}(-1);
@#endfor

  [name='Net foreign assets']
  nfa = (theta_h - 1)*q_h + theta_f*q_f;

  [name='Consumption share']
  c_share = c_h/(y_h + y_f);
end;

initval;
  w = 0.5;
  theta_h = 0.5;
  theta_f = 0.5;
  c_share = 0.5;
@#for i in ["h", "f"]
  c_@{i} = 1;
  y_@{i} = 1;
  q_@{i} = kappa*beta/(1 - beta);
  r_@{i} = 1/beta;
  @#if EPSTEIN_ZIN
  v_@{i} = 1;
  ce_@{i} = 1;
  @#endif
@#endfor
end;

shocks;
@#for i in ["h", "f"]
  var ek_@{i}; stderr sd_@{i}*sqrt(1 - rho^2);
  var el_@{i}; stderr sd_@{i}*sqrt(1 - rho^2);
  corr ek_@{i}, el_@{i} = corr_kl;
@#endfor
end;
